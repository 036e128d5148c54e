"""Turns a scenario into a plan: reads its files, fills in its defaults and checks its sizes."""

__all__: list[str] = []
