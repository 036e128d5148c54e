"""How messages get from one actor to another: in bundles, over sockets."""

__all__: list[str] = []
