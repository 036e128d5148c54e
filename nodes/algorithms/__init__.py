"""The adaptive filters: the rows that they learn from, their scores and their directions."""

__all__: list[str] = []
