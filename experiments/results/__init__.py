"""What a run measured: its summary, tables, curves and baselines, and their folder."""

__all__: list[str] = []
