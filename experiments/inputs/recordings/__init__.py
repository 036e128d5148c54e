"""Recorded signals and true weights, read from files and matched to nodes."""

__all__: list[str] = []
