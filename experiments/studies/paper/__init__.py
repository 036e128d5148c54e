"""The reproduction of the paper's figures, table and claims."""

__all__: list[str] = []
