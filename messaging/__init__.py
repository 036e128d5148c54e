"""What nodes send each other: codecs, schedules, the channel, the ledger and sockets."""

__all__: list[str] = []
