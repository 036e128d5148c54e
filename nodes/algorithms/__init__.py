"""The adaptive filters, each made of rows, a score and a direction. Start at ``contract``."""

__all__: list[str] = []
