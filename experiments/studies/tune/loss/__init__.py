"""``tune --max-loss-db``: the cheapest exchange that keeps the accuracy of a full one."""

__all__: list[str] = []
