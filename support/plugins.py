"""A user's own class, carried as source text so that it reaches machines that share no disk."""

import base64
import contextlib
import functools
import hashlib
import io
import json
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .errors import InputError


@dataclass(frozen=True)
class Plugin:
    """The class ``name`` in the file ``path``, with the options for its constructor."""

    path: str
    name: str
    source: str
    options: dict[str, Any] = field(default_factory=dict)

    def load(self) -> Any:
        with self.blamed():
            module = _execute(self.path, self.source)
        if not isinstance(found := getattr(module, self.name, None), type):
            raise InputError(f"{self.path} has no class {self.name}")
        return found

    def create(self, **sizes: int) -> Any:
        with self.blamed():
            return self.load()(**sizes, **self.options)

    @contextlib.contextmanager
    def blamed(self, occasion: Callable[[], str] | None = None) -> Iterator[None]:
        """Turn whatever the user's code raises into an error that names its line and occasion.

        An ``InputError`` is passed on as it is, unless there is an occasion to add.
        """
        try:
            yield
        except (Exception, SystemExit) as error:
            if (is_ours := isinstance(error, InputError)) and occasion is None:
                raise
            frames = traceback.extract_tb(error.__traceback__)
            lines = [f"line {frame.lineno}" for frame in frames if frame.filename == self.path]
            place = lines[-1] if lines else f"class {self.name}"
            cause = str(error) if is_ours else f"{type(error).__name__}: {error}"
            suffix = f" ({occasion()})" if occasion else ""
            raise InputError(f"{self.path}, {place}: {cause}{suffix}") from error


@functools.cache
def _execute(path: str, source: str) -> types.ModuleType:
    name = "adaptnet_plugin_" + hashlib.sha256(source.encode()).hexdigest()[:12]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = path
    exec(compile(source, path, "exec"), vars(module))
    return module


def save_state(instance: Any) -> bytes:
    """An instance's attributes as JSON: arrays, generators, and plain values and containers."""
    kept = {}
    for name, value in vars(instance).items():
        with contextlib.suppress(TypeError, ValueError):  # any other attribute is not saved
            kept[name] = _plain(value)
    return json.dumps(kept).encode()


def load_state(instance: Any, saved: bytes) -> None:
    for name, value in json.loads(saved).items():
        setattr(instance, name, _revived(value))


def _plain(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray | np.generic):
        np.save(buffer := io.BytesIO(), value, allow_pickle=False)
        kind = "array" if isinstance(value, np.ndarray) else "scalar"
        return [kind, base64.b64encode(buffer.getvalue()).decode()]
    if isinstance(value, np.random.Generator) and type(value.bit_generator) is np.random.PCG64:
        return ["generator", value.bit_generator.state]
    if type(value) in (list, tuple):
        return [type(value).__name__, [_plain(item) for item in value]]
    if type(value) is dict:
        return ["dict", [_plain(item) for item in value.items()]]
    if value is None or isinstance(value, int | float | str):
        return ["value", value]
    raise TypeError


def _revived(saved: list[Any]) -> Any:
    kind, content = saved
    if kind in ("array", "scalar"):
        array = np.load(io.BytesIO(base64.b64decode(content)), allow_pickle=False)
        return array if kind == "array" else array[()]
    if kind == "generator":
        generator = np.random.default_rng(0)
        generator.bit_generator.state = content
        return generator
    if kind == "value":
        return content
    return {"list": list, "tuple": tuple, "dict": dict}[kind](map(_revived, content))
