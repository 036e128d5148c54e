"""The radio channel: what a message costs, and whether and when it arrives."""

__all__: list[str] = []
