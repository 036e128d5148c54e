"""Readers of users' files. Every table comes in through tables."""

__all__: list[str] = []
