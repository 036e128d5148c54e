"""What a run measured: its summary, tables, curves and baselines, and the folder for them."""

__all__: list[str] = []
