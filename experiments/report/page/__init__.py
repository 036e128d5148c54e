"""The report: one HTML file that needs nothing from outside. Its markup is in ``../templates``."""

__all__: list[str] = []
