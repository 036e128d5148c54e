"""The cores and the memory that this process may use.

Containers and Slurm limit a process through Linux's control groups, of version 1 or 2. A limit may
be set on the process's own group or on any group above it, and the tightest limit applies.
"""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
_OCTAL = re.compile(r"\\([0-7]{3})")  # The list of mounts writes a space as an octal escape.


def cores() -> int:
    """Return the number of cores that this process may run on, or its CPU quota if lower."""
    is_linux = hasattr(os, "sched_getaffinity")
    counts = [len(os.sched_getaffinity(0)) if is_linux else os.cpu_count() or 1]
    for group in _groups("cpu"):
        words = _words(group, "cpu.max") or _words(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(words) == 2 and words[0].isdigit():  # A group without a limit has "max" or -1 here.
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return max(1, min(counts))


def available_bytes() -> int:
    """Return the bytes of memory that are free on the machine and within every limit."""
    room = [psutil.virtual_memory().available]
    for group in _groups("memory"):
        words = _words(group, "memory.stat")
        statistics = dict(zip(words[::2], words[1::2], strict=False))
        limits = _words(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        # This figure also covers the limits of parent groups that the process cannot see.
        limits.append(statistics.get("hierarchical_memory_limit", "max"))
        used = sum(map(int, _words(group, "memory.current", "memory.usage_in_bytes")))
        # Cached files do not count as used, because Linux drops them when it needs the memory.
        for name in "active_file", "inactive_file":
            used -= int(statistics.get(f"total_{name}", statistics.get(name, 0)))
        room += [int(limit) - max(used, 0) for limit in limits if limit.isdigit()]
    return max(0, min(room))


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's control group and its parents, of version 1 or 2."""
    own = {}
    for line in _text(_PROCESS / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _text(_PROCESS / "mountinfo").splitlines():
        fields = line.split(" ")
        kind, options = fields[-3], fields[-1].split(",")
        if kind in own and (kind == "cgroup2" or controller in options):
            # A container often sees only the part of the tree of groups that is below ``root``.
            root, mount = (_OCTAL.sub(lambda m: chr(int(m[1], 8)), text) for text in fields[3:5])
            below = own[kind].relative_to(root).parts if own[kind].is_relative_to(root) else ()
            yield from (Path(mount, *below[:depth]) for depth in range(len(below) + 1))


def _words(group: Path, *names: str) -> list[str]:
    return [word for name in names for word in _text(group / name).split()]


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""
