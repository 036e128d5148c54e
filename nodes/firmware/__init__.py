"""A node in C, for a mote. Its source is in the folder ``c``, and only constants are generated."""

__all__: list[str] = []
