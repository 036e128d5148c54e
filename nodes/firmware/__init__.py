"""A node in C for a mote. The folder ``c`` has its source, and only the constants are generated."""

__all__: list[str] = []
