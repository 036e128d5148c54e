"""Studies, which answer a question with many runs or none, such as sweeps and predictions."""

__all__: list[str] = []
