"""A user's own class, carried as source text so that it reaches machines without a shared disk."""

import base64
import contextlib
import functools
import hashlib
import inspect
import io
import json
import linecache
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .errors import InputError
from .sources import SOURCE

# In the text of a class that was captured from memory, this comment comes before each definition.
# It gives the definition's line number in the original cell or file.
ORIGIN = "# written at line "


@dataclass(frozen=True)
class Plugin:
    """The class ``name`` in the file ``path``, with the options for its constructor."""

    path: str
    name: str
    source: str
    options: dict[str, Any] = field(default_factory=dict)
    is_from_memory: bool = False  # If this is true, no file exists at ``path``.

    @property
    def title(self) -> str:
        return f"class {self.name}" if self.is_from_memory else f"{self.path}: class {self.name}"

    def load(self) -> Any:
        with self.blamed():
            module = _execute(self.path, self.source, self.is_from_memory)
        if not isinstance(found := getattr(module, self.name, None), type):
            raise InputError(f"{self.path} has no class {self.name}")
        return found

    def has_method(self, name: str) -> bool:
        return callable(getattr(self.load(), name, None))

    def asks_for(self, argument: str) -> bool:
        """Return whether the constructor has this argument and the user's options do not set it."""
        return argument in parameters_of(self.load()) and argument not in self.options

    def accepts(self, argument: str) -> bool:
        """Return whether the constructor has this argument, or accepts any keyword."""
        parameters = parameters_of(self.load())
        return argument in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())

    def create(self, **sizes: Any) -> Any:
        with self.blamed():
            return self.load()(**sizes, **self.options)

    @contextlib.contextmanager
    def blamed(
        self, occasion: Callable[[], str] | None = None, method: Any = None
    ) -> Iterator[None]:
        """Turn any exception from the user's code into an error that names the line.

        ``occasion`` returns words that say where and when in the run the error happened. An
        ``InputError`` is passed on unchanged, unless there is an occasion to add to it. An error
        that was raised outside the user's code is attributed to the first line of ``method``.
        """
        try:
            yield
        except (Exception, SystemExit) as error:
            if (is_ours := isinstance(error, InputError)) and occasion is None:
                raise
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.path]
            cause = str(error) if is_ours else f"{type(error).__name__}: {error}"
            cause += f" ({occasion()})" if occasion else ""
            raise InputError(
                self.at_line(lines[-1] if lines else self.first_line_of(method), cause)
            ) from error

    def first_line_of(self, method: Any) -> int | None:
        code = getattr(method, "__code__", None)
        return code.co_firstlineno if code and code.co_filename == self.path else None

    def at_line(self, line: int | None, cause: str) -> str:
        """Return a message about a line of the source, with the line number that the user sees."""
        if line is None:
            return f"{self.title}: {cause}"
        place, lines = f"{self.path}, line {line}", self.source.split("\n")[:line]
        if self.is_from_memory:
            marks = [i for i, text in enumerate(lines) if text.startswith(ORIGIN)]
            place = self.title
            if marks:
                place += (
                    f", line {int(lines[marks[-1]].removeprefix(ORIGIN)) + line - marks[-1] - 2}"
                )
        return f"{place}: {cause}\n    {lines[-1].strip()}"


@dataclass(frozen=True)
class BuiltIn(Plugin):
    """One of adaptnet's own classes that is written and run in the same way as a user's class."""

    kind: type = object

    @classmethod
    def of(cls, kind: type, options: dict[str, Any]) -> "BuiltIn":
        source = inspect.getsource(sys.modules[kind.__module__])
        return cls(inspect.getfile(kind), kind.__name__, source, options, kind=kind)

    @property
    def title(self) -> str:
        return f"class {self.name}"

    def load(self) -> Any:
        return self.kind


@functools.lru_cache(maxsize=256)
def parameters_of(function: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(function).parameters


@functools.cache
def _execute(path: str, source: str, is_from_memory: bool) -> types.ModuleType:
    name = "adaptnet_plugin_" + hashlib.sha256(source.encode()).hexdigest()[:12]
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update({"__file__": path, SOURCE: source})
    if is_from_memory:  # This lets tracebacks and debuggers show the source.
        linecache.cache[path] = len(source), None, source.splitlines(keepends=True), path
    exec(compile(source, path, "exec"), vars(module))
    return module


def save_state(instance: Any) -> bytes:
    """Return an instance's attributes as JSON.

    Arrays, random generators, plain values and containers of these are saved.
    """
    kept = {}
    for name, value in vars(instance).items():
        with contextlib.suppress(TypeError, ValueError):
            # An attribute of any other type is not saved.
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
