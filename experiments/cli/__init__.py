"""The command line. Commands import what they need when they run, so ``--help`` is quick."""

import errno
import gc
import io
import os
import signal
import sys
import warnings
from typing import Annotated

import typer

from ...support.errors import AdaptnetError, InputError
from . import run_commands, study_commands
from .compare_command import compare
from .display import complain

__all__ = ["main"]

app = typer.Typer(
    help="Simulate adaptive sensor networks, and see what accuracy costs in bytes and joules.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (*run_commands.COMMANDS, compare, *study_commands.COMMANDS):
    app.command()(command)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"adaptnet {version('adaptnet')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit with 0 when done, 2 on bad input, 3 on divergence, 130 if interrupted, else 1."""
    _prepare_process()
    try:
        app()
    except (AdaptnetError, OSError, MemoryError) as error:
        if getattr(error, "errno", None) != errno.EPIPE:
            complain(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # so that exiting does not wait for a last garbage collection


def _prepare_process() -> None:
    # Kernels have threads of their own, so BLAS's idle threads must not keep a core busy.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Collect garbage rarely. By default it takes a fifth of a short run, mostly during imports.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may have no ± or μ
        sys.stdout.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
