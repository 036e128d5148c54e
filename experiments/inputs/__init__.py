"""Every reader of users' files: ``tables``, and on top of those ``networks`` and ``recordings``.

``files`` sees to it that a run or a study reads each of them once.
"""

__all__: list[str] = []
