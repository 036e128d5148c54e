"""What nodes send and how they combine it: each protocol is a list of a round's stages."""

__all__: list[str] = []
