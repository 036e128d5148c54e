"""What every kernel is built from: the decorators, SIMD packs and keyed random numbers."""

__all__: list[str] = []
