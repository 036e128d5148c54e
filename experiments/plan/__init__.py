"""From a scenario to what the nodes run: files are read, defaults settled and sizes checked."""

__all__: list[str] = []
