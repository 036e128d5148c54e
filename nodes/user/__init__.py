"""Runs a user's own algorithm or protocol class, either compiled or in Python."""

__all__: list[str] = []
