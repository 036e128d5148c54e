"""Every reader of users' files: ``tables``, and on top of those ``networks`` and ``recordings``."""

__all__: list[str] = []
