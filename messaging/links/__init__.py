"""The model of a single link: what a message costs on it, and whether and when it arrives."""

__all__: list[str] = []
