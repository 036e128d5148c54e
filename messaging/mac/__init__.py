"""Medium access control on the shared channel: CSMA-CA, TDMA, ALOHA and TSCH.

A frame's fate depends on nodes far away, so one group *hosts* the medium for the whole network. In
each phase of a round, every group *reports* its messages' lengths to the host, and gets an *answer*
with the outcomes of messages and what its radios have spent. Only routed payloads pass through it.

Read ``client.py`` for a group's side. For the host's, read ``phase.py`` and then ``steps.py``.
The protocols are in ``csma_aloha.py`` and ``tdma.py``. TSCH goes by slots and not by events, in
``tsch/``, and ``direct.py`` carries a gateway's messages where no channel is shared.
"""

__all__: list[str] = []
