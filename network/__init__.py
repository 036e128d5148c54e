"""Graphs, clusters, combination weights, link quality, radios and their files."""

__all__: list[str] = []
