"""What a node measures: simulated signals, or the samples of a recording."""

__all__: list[str] = []
