"""Labelled runs on the same signals, with their table and their figure."""

__all__: list[str] = []
