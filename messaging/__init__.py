"""The messages between nodes: codecs, schedules, links, medium access, the ledger and sockets."""

__all__: list[str] = []
