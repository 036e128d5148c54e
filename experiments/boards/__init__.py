"""The exported C on the cores of motes: vectors to run it on, an emulator, and what it costs."""

__all__: list[str] = []
