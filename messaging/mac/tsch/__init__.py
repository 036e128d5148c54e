"""Time-slotted channel hopping (TSCH), as IEEE 802.15.4 and the 6TiSCH stack use it.

A slot holds one frame and its ACK, and a *cell* is a slot on one channel. A slotframe has three
kinds of cell: the shared one, those of the tree's links, and those of the exchange's turns. Only in
the shared one can frames collide. Listening in vain is counted, and not simulated.

Read ``phase.py`` first.
"""

__all__: list[str] = []
