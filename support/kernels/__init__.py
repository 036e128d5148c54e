"""The parts that kernels are built from: decorators, SIMD packs and keyed random numbers."""

__all__: list[str] = []
