"""The engines that run groups of nodes: in this process, as Ray actors, or as Ray tasks."""

__all__: list[str] = []
