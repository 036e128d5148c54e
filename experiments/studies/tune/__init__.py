"""The search for the cheapest exchange that keeps the accuracy."""

__all__: list[str] = []
