"""Codecs: weights to packed bytes and back."""

__all__: list[str] = []
