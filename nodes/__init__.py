"""What a node does: its signals, its filter, and the round that a group of nodes runs."""

__all__: list[str] = []
