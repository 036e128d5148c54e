"""A user's own algorithm: a class for one node, which is compiled, or one for all its trials."""

__all__: list[str] = []
