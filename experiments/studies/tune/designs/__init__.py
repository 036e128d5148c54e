"""``tune --error-db``: the cheapest design, silence included, that meets a requirement."""

__all__: list[str] = []
