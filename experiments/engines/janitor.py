"""Clears a private Ray away when its driver goes, even if the driver is killed outright.

Ray's agents would otherwise linger for a minute, and its folder for good. This file runs as a
small process of its own, which waits for the driver's end of a pipe to close.
"""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator

import psutil


@contextlib.contextmanager
def janitor(folder: str, processes: set[psutil.Process]) -> Iterator[None]:
    """After the block, however it ends, these processes and this folder are gone."""
    command = [sys.executable, "-P", __file__, folder, *(str(p.pid) for p in processes)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _clean_up(folder: str, ids: list[str]) -> None:
    processes = []
    for id in ids:
        with contextlib.suppress(psutil.Error):
            # psutil notes the start time, so a later process with the same id is never killed.
            processes.append(psutil.Process(int(id)))
    sys.stdin.read()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up(sys.argv[1], sys.argv[2:])
