"""The coordinator that runs every plan, what it records, and the runner around it."""

__all__: list[str] = []
