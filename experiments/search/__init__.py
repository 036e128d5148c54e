"""Searches over scenarios: sweeps, and tuning the exchange."""

__all__: list[str] = []
