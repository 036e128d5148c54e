"""A grid of runs on common random numbers, which picks up where it left off."""

__all__: list[str] = []
