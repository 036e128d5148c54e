"""Sweeps: grids of runs on common random numbers, which can be stopped and resumed."""

__all__: list[str] = []
