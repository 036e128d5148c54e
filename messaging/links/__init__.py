"""One link at a time: what a message costs on it, and whether and when it arrives."""

__all__: list[str] = []
