"""Scenarios, runs and studies."""

__all__: list[str] = []
