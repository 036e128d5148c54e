"""Building the engine that the options ask for."""

from ...support.kernels.compiling import check_compiler
from ...support.machine import cores
from .interface import Engine, EngineOptions
from .local import LocalEngine


def make_engine(options: EngineOptions) -> Engine:
    check_compiler()  # Check first, so that Ray is not started in vain.
    if options.for_one_run().engine == "local":
        return LocalEngine(cores())
    from .actors import RayEngine

    return RayEngine(options)
