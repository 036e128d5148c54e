"""Messages to and from a gateway: the tree, the relays' queues, and the sums that they form.

A message may cross many hops within one round. So the medium's host runs all the relays, as it runs
the channel. Groups hand it their nodes' messages through ``post.py``, and get the answers back.

Read ``gateway.py`` for the settings, and then ``relay.py``. The medium carries each hop.
"""

__all__: list[str] = []
