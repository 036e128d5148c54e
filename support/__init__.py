"""What knows nothing of sensor networks: errors, users' classes, kernels and files."""

__all__: list[str] = []
