"""``tune``: the search for the cheapest design that reaches a given accuracy."""

__all__: list[str] = []
