"""Messages to and from a gateway: the tree, the relays' queues, and the sums that relays form.

A message may cross many hops within one round. The medium's host therefore runs all the relays,
just as it runs the shared channel. Groups give their nodes' messages to the host through
``post.py``, and get the answers back in the same way. The medium carries a message over each hop.

Read ``gateway.py`` for the settings, and then ``relay.py``.
"""

__all__: list[str] = []
