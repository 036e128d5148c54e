"""The readers of users' files.

``tables`` reads tables and arrays, and ``networks`` and ``recordings`` interpret them. ``files``
makes sure that a run or a study reads each file only once.
"""

__all__: list[str] = []
