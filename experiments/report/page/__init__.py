"""The report, which is one self-contained HTML file. Its markup is in ``../templates``."""

__all__: list[str] = []
