"""Clears a private Ray away, even if its start fails or its driver is killed outright.

Ray's processes would otherwise linger, and its folder for good. This file runs as a small process
of its own, which starts before Ray and waits for the driver's word, or for its pipe to close.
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

MARK = "ADAPTNET_RAY_FOLDER"  # Ray's processes must be started with the folder in this variable
_LONGEST_TEMP_PATH = 20  # Ray's socket paths must fit in about 100 characters
_EXIT_SECONDS = 5
_WATCH_SECONDS = 0.25
_STARTED, _ENDED = b"+", b"."


@contextlib.contextmanager
def janitor(shut_down: Callable[[], None]) -> Iterator[tuple[str, Callable[[], object]]]:
    """Give a folder for Ray, and a function to call once that Ray has started.

    After the block, however it ends, the folder and its Ray are gone. ``shut_down`` gets the first
    chance, to end Ray in good order.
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
                psutil.wait_procs(own, _EXIT_SECONDS)  # or they would stay as zombies


def _processes_of(folder: str) -> set[psutil.Process]:
    """Those that were started for this folder and name it in their command, with their children."""
    found = set()
    for id in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(id)
            is_named = any(folder + os.sep in word for word in process.cmdline())
            if is_named and process.environ().get(MARK) == folder:
                found |= {process, *process.children(recursive=True)}
    return found


def _wait_for_the_end(folder: str) -> set[psutil.Process]:
    """The processes seen while Ray started.

    Ray's agents rename themselves, so once their parent has died nothing else tells them apart.
    psutil notes the start time, so a later process with the same id is never taken for one.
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
    while left := (seen | _processes_of(folder)) - killed:  # one may have started another meanwhile
        for process in left:
            with contextlib.suppress(psutil.Error):
                process.kill()
        killed |= left
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up(sys.argv[1])
