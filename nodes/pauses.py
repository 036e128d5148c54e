"""The pauses in which a user's class gives Δ, or its α. ``messaging.exchange`` has the others.

The second number of each is its place among the flags that ask the round for it.
"""

DIRECTION_FLAG, COMBINATION_FLAG = range(2)
DIRECTION, COMBINATION = (0, DIRECTION_FLAG), (0, COMBINATION_FLAG)
