"""The paper's figures, table and claims, reproduced."""

__all__: list[str] = []
