"""The two ways to run node groups: in this process, or as Ray actors."""

__all__: list[str] = []
