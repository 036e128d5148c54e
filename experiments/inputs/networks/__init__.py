"""Readers of users' topologies, positions, clusters and link measurements."""

__all__: list[str] = []
