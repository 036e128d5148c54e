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
    help="Simulate adaptive sensor networks, and see what accuracy costs in bytes and joules.\n\n"
    "To start, write a scenario with `adaptnet init paper-n7 > my.toml`, edit it, and simulate it "
    "with `adaptnet run my.toml`. `adaptnet COMMAND --help` describes each command.\n\n"
    "The exit status is 0 on success, 2 for bad input, 3 if `run` or `resume` diverges, 130 after "
    "an interruption, and 1 for any other error.",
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
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command in ``sys.argv``, and exit with its status.

    The status is 0 on success, 2 for bad input, 3 if a run diverges, 130 after an interruption, and
    1 for any other error.
    """
    _prepare_process()
    try:
        app()
    except (AdaptnetError, OSError, MemoryError) as error:
        if getattr(error, "errno", None) != errno.EPIPE:
            complain(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # Exiting then need not wait for a last garbage collection.


def _prepare_process() -> None:
    # Kernels have threads of their own, so BLAS's idle threads must not keep a core busy.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Collect garbage rarely. By default it takes a fifth of a short run, mostly during imports.
    gc.set_threshold(200_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # The terminal's encoding may lack ± or μ.
        sys.stdout.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
