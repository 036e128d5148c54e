"""The ways to run a scenario: whole, as one of many, step by step, or as a single node."""

__all__: list[str] = []
