"""Codecs, which turn weights into packed bytes and back. Start at ``contract``."""

__all__: list[str] = []
