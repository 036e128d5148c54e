"""Time-slotted channel hopping (TSCH), as IEEE 802.15.4 and the 6TiSCH stack use it.

A slot holds one frame and its ACK, and a *cell* is a slot on one channel. A slotframe has three
kinds of cell: the shared cell, the cells of the tree's links, and the cells of the exchange's
turns. Frames can collide only in the shared cell. Slots in which a node listens and nothing comes
are counted rather than simulated one by one.

Read ``phase.py`` first.
"""

__all__: list[str] = []
