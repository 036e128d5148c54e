"""The one way to run a plan: the coordinator, what it records, and the runner around it."""

__all__: list[str] = []
