"""Readers of tables and arrays, whatever the data means. Start reading at ``reader``."""

__all__: list[str] = []
