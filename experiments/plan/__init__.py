"""From a scenario to what the nodes run: files are read, defaults filled in and sizes checked."""

__all__: list[str] = []
