"""Compiles the C and loads it into this process. Each build is kept in the user's cache."""

import atexit
import ctypes
import functools
import hashlib
import importlib.util
import math
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ...support.errors import AdaptnetError
from .constants import Constants, definitions

SOURCE = Path(__file__).with_name("c")
CONSTANTS_FILE = "node_constants.h"
# With these flags, every target gives the same bits, and no loop becomes a call to the C library.
FLAGS = "-std=c99", "-Os", "-ffp-contract=off", "-ffreestanding"
INSTALL = 'install adaptnet\'s extra "firmware": pip install ziglang unicorn pyelftools'
_lock = threading.Lock()


class NoCompiler(AdaptnetError):
    """This machine has no C compiler."""


def zig() -> list[str] | None:
    """Return the command of Zig's C compiler, or None if Zig is not installed."""
    return [sys.executable, "-m", "ziglang", "cc"] if importlib.util.find_spec("ziglang") else None


def host_compiler() -> list[str]:
    """Return the command of a C compiler for this machine.

    The machine's own compiler is preferred, because Zig's first build takes many seconds.
    """
    if chosen := os.environ.get("CC", "").split():
        if not shutil.which(chosen[0]):
            raise NoCompiler(
                f"the variable CC names {chosen[0]}, which is no program; correct or unset CC"
            )
        return chosen
    for command in ["cc"], ["gcc"], ["clang"], zig():
        if command and shutil.which(command[0]):
            return command
    raise NoCompiler(
        f"algorithm.arithmetic needs a C compiler on {platform.node()}; install GCC or Clang, or "
        f"{INSTALL}"
    )


@functools.cache
def _cache() -> Path:
    """Return the user's cache folder for builds, or a temporary folder if it is not writable."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "adaptnet", "firmware")
    try:
        folder = folder.expanduser().absolute()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        folder = Path(tempfile.mkdtemp(prefix="adaptnet-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.cache
def _sources() -> dict[str, str]:
    return {path.name: path.read_text() for path in sorted(SOURCE.glob("*.[ch]"))}


def build(command: Sequence[str], generated: Mapping[str, str], version: str = "") -> Path:
    """Run a compiler on our sources and the ``generated`` files, and return the output's path."""
    files = {**_sources(), **generated}
    identity = repr([command, version, platform.machine(), platform.system(), files])
    made = _cache() / hashlib.sha256(identity.encode()).hexdigest()[:32]
    with _lock:
        if made.exists():
            return made
        with tempfile.TemporaryDirectory(dir=_cache()) as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text)
            caches = {"ZIG_GLOBAL_CACHE_DIR": str(_cache() / "zig"), "ZIG_LOCAL_CACHE_DIR": folder}
            done = subprocess.run(
                [*command, "-o", "made"],
                cwd=folder,
                env=caches | {**os.environ},
                capture_output=True,
                text=True,
                errors="replace",
            )
            if done.returncode or not Path(folder, "made").exists():
                raise AdaptnetError(
                    f"the C compiler has failed: {shlex.join(command)}\n{done.stderr[-2000:]}"
                )
            Path(folder, "made").replace(made)
    return made


def node_layout(constants: Constants, pointer: DTypeLike = np.uintp) -> np.dtype:
    """Return the memory layout of ``node_t``, by reading its members from ``node.h``.

    Checkpoints store the members by name, so they do not depend on one compiler's layout. A comment
    inside ``node_t`` must fit on one line, or it is read as code here.
    """
    values = {f"NODE_{name}": value for name, value, _ in constants}
    values["NODE_PEERS"] = max(1, values["NODE_NEIGHBOURS"])
    kinds = ("i4", "i4", "i8") if values["NODE_FIXED"] else ("f4", "f4", "f4")
    dtypes = dict(zip(("node_weight", "node_sample", "node_square"), kinds, strict=True))

    def evaluate(sum_of_terms: str) -> int:
        terms = sum_of_terms.replace("- ", "+ -").split(" + ")
        return sum(int(values.get(term, term)) for term in terms)

    body = _sources()["node.h"].partition("} node_t;")[0].rpartition("typedef struct {")[2]
    members, is_there = [], True
    for line in re.findall(r"#.*|\w[^;]*;", re.sub(r"/\*.*?\*/", "", body)):
        if line.startswith("#"):
            is_there = line == "#endif" or evaluate(line.removeprefix("#if ")) > 0
        elif is_there and (found := re.search(r"(\w+)_t\s+(\*?)(\w+)", line)):
            kind, is_pointer, name = found.groups()
            count = math.prod(map(evaluate, re.findall(r"\[(.*?)\]", line)))
            members.append((name, pointer if is_pointer else dtypes.get(kind, kind), (count,)))
    return np.dtype(members, align=True)


def library(constants: Constants) -> ctypes.CDLL:
    """Compile the C with these constants for this machine, and load it. It is never unloaded."""
    layout = node_layout(constants)
    facts = [
        f"offsetof(node_t, {name}) == {at}" for name, (_, at, *_) in (layout.fields or {}).items()
    ]
    facts.append(f"sizeof(node_t) == {layout.itemsize}")
    check = (
        f'#include "node.h"\ntypedef char is_laid_out_as_expected[{" && ".join(facts)} ? 1 : -1];\n'
    )
    return _load(definitions(constants), check)


@functools.cache
def _load(definitions: str, check: str) -> ctypes.CDLL:
    command = [*host_compiler(), *FLAGS, "-shared", "-fPIC", "node.c", "layout.c"]
    path = build(command, {CONSTANTS_FILE: definitions, "layout.c": check})
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise AdaptnetError(
            f"the compiled node cannot be loaded ({error}); remove that file, or set "
            "XDG_CACHE_HOME to a folder from which programs may run"
        ) from None
