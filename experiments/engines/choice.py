"""The engine that the options ask for."""

from .interface import Engine, EngineOptions, cores
from .local import LocalEngine


def make_engine(options: EngineOptions) -> Engine:
    if options.engine == "local":
        return LocalEngine(cores())
    from .actors import RayEngine

    return RayEngine(options)
