"""The times of a table's rows, however they are written."""

__all__: list[str] = []
