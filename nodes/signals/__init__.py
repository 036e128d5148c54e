"""What a node measures: simulated signals, or recordings."""

__all__: list[str] = []
