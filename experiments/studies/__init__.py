"""Questions that take many runs, or none: sweeps, tuning, costs, predictions, the paper."""

__all__: list[str] = []
