"""Code that knows nothing of sensor networks: errors, users' classes, kernels and storage."""

__all__: list[str] = []
