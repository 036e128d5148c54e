"""The janitor, which removes a private Ray even if its start fails or its driver is killed.

Otherwise Ray's processes would linger, and its temporary folder would stay for good. This file runs
as a small process of its own. It starts before Ray, and cleans up when the driver tells it to, or
when the pipe from the driver closes.
"""

import contextlib
import os
import select
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import psutil

MARK = "ADAPTNET_RAY_FOLDER"  # Ray's processes must start with their folder in this variable.
_LONGEST_TEMP_PATH = 20  # Ray's socket paths must fit in about 100 characters.
_EXIT_SECONDS = 5
_WATCH_SECONDS = 0.25
_STARTED, _ENDED = b"+", b"."


@contextlib.contextmanager
def janitor(shut_down: Callable[[], None]) -> Iterator[tuple[str, Callable[[], object]]]:
    """Yield a folder for Ray, and a function to call once Ray has started.

    However the block ends, the folder and its Ray are removed. ``shut_down`` is called first, so
    that Ray can end in good order.
    """
    parent = tempfile.gettempdir()
    parent = parent if len(parent) < _LONGEST_TEMP_PATH else "/tmp"
    with tempfile.TemporaryDirectory("", "an", parent, ignore_cleanup_errors=True) as folder:
        command = [sys.executable, "-P", __file__, folder]
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as process:
            pipe = process.stdin
            assert pipe is not None
            try:
                yield folder, lambda: os.write(pipe.fileno(), _STARTED)
            finally:
                own = _processes_of(folder).intersection(psutil.Process().children())
                shut_down()
                process.communicate(_ENDED)
                psutil.wait_procs(own, _EXIT_SECONDS)  # Otherwise they would stay as zombies.


def _processes_of(folder: str) -> set[psutil.Process]:
    """Return the processes started for this folder that name it in their command, and children."""
    found = set()
    for id in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(id)
            is_named = any(folder + os.sep in word for word in process.cmdline())
            if is_named and process.environ().get(MARK) == folder:
                found |= {process, *process.children(recursive=True)}
    return found


def _wait_for_the_end(folder: str) -> set[psutil.Process]:
    """Wait until the driver ends or says to clean up, and return the processes seen at the start.

    Ray's agents rename themselves, so once their parent has died they cannot be recognised. They
    are therefore noted while Ray starts. psutil records each start time, so a later process with
    the same id is never mistaken for one of them.
    """
    seen: set[psutil.Process] = set()
    while not select.select([sys.stdin], [], [], _WATCH_SECONDS)[0]:
        seen |= _processes_of(folder)
    if os.read(sys.stdin.fileno(), 1) == _STARTED:
        seen |= _processes_of(folder)
        os.read(sys.stdin.fileno(), 1)
    return seen


def _clean_up(folder: str) -> None:
    seen = _wait_for_the_end(folder)
    killed: set[psutil.Process] = set()
    # Look again after each pass, because a process may have started another meanwhile.
    while left := (seen | _processes_of(folder)) - killed:
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        killed |= left
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up(sys.argv[1])
