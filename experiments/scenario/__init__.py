"""The scenario: its keys, its TOML form and the presets."""

__all__: list[str] = []
