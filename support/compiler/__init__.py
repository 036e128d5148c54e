"""A user's class as machine code, with its state in arrays and Python to fall back on."""

__all__: list[str] = []
