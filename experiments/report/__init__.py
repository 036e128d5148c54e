"""Plots, and the report page."""

__all__: list[str] = []
