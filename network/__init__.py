"""Graphs, clusters, combination weights, link quality, radios and processors."""

__all__: list[str] = []
