"""Figures, the terminal's summary of a run, and the report page."""

__all__: list[str] = []
