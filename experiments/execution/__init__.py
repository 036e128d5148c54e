"""Running plans: the coordinator and its checkpoints, and the ways to drive it."""

__all__: list[str] = []
