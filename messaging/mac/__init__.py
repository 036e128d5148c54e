"""Medium access control on the shared channel: CSMA-CA, TDMA, ALOHA and TSCH.

A frame's fate depends on nodes far away, so one group *hosts* the medium for the whole network. In
each phase of a round, every group *reports* the lengths of its messages to the host. It gets back
an *answer* with the outcomes of the messages and with what its radios have spent. Only the payloads
of routed messages pass through the host.

Read ``client.py`` for a group's side. For the host's side, read ``phase.py`` and then ``steps.py``.
The protocols are in ``csma_aloha.py`` and ``tdma.py``. TSCH is in ``tsch/``, and is simulated slot
by slot rather than event by event. ``direct.py`` carries a gateway's messages when there is no
shared channel.
"""

__all__: list[str] = []
