"""Running the exported C on this computer and on emulated cores, to test it and count its costs."""

__all__: list[str] = []
