"""Compiling a user's class to machine code, with its state in arrays and Python as a fallback."""

__all__: list[str] = []
