"""The test of a user's codec before a run, which decides whether the codec runs compiled.

Numba's arithmetic differs slightly from NumPy's, and in a codec a different type of number gives a
different message. So the compiled class must give the same results as Python on some test messages.
If the results differ, or the class does not compile, the class runs in Python.
"""

import ast
import contextlib
import functools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..network.graph import Network
from ..support.compiler.compilation import left_to_python
from ..support.compiler.declaration import RNG
from ..support.compiler.translation import Translation
from ..support.errors import InputError, warn
from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import BoundKernel
from ..support.kernels.lanes import Layout
from ..support.kernels.packs import padded
from ..support.plugins import Plugin
from ..support.sources import find_definition
from .codec_loops import Ends
from .codecs.contract import Codec, CodecSettings
from .group_links import GroupLinks
from .inbox import keep_own_messages, make_inbox
from .message import HEADER_BYTES
from .outbox import Schedule, make_buffer, make_outbox
from .user_codec import DECODE, UserCodec, declare_codec, new_instance

# These are the sizes of the random steps from one test message to the next.
_SCALES = np.repeat([1e-3, 0.1, 1.0], 8)
_objections: dict[str, str] = {}


def _no_kernel(*_: Any) -> Any:
    raise NotImplementedError("a user's class works in place of the kernels")


def entry_for(plugin: Plugin) -> Codec:
    """Return an entry like those of the built-in codecs for a user's class that runs in Python."""
    return Codec(
        name=plugin.name,
        init=_no_kernel,
        encode=_no_kernel,
        is_valid=_no_kernel,
        decode=_no_kernel,
        max_bytes=_max_bytes,
        is_random=True,
        plugin=plugin,
        is_compiled=False,
    )


def _fresh(settings: CodecSettings) -> Any:
    assert settings.entry.plugin is not None
    return new_instance(settings.entry.plugin, settings.taps, np.zeros(2, np.uint64))


def _max_bytes(settings: CodecSettings) -> int:
    most = getattr(_fresh(settings), "max_bytes", 8 * settings.taps + 64)
    if not isinstance(most, int | np.integer) or most < 0:
        raise InputError(f"class {settings.entry.name}: max_bytes must be a count, not {most!r}")
    return int(most)


def compiled_if_possible(uses: Sequence[CodecSettings]) -> Codec:
    """Return the entry of a user's codec, marked as compiled if it passes the test for each use.

    If the codec fails, warn with the reason, and return the entry that runs in Python.
    """
    plain = uses[0].entry
    plugin, compiled = plain.plugin, replace(plain, is_compiled=True)
    assert plugin is not None
    for use in uses:
        if (key := repr([plugin, use.taps])) not in _objections:
            _objections[key] = _objection(use, replace(use, entry=compiled))
        if _objections[key]:
            warn(left_to_python(_objections[key], plugin, "exchange.compile"))
            return plain
    declaration = declare_codec(plugin, uses[0].taps, np.zeros(1, np.uint64))
    has_drawn = RNG in declaration.state and declaration.state[RNG].any()
    return replace(
        compiled, decodes_alike=not (Translation(declaration, DECODE).changed or has_drawn)
    )


def _objection(plain: CodecSettings, compiled: CodecSettings) -> str:
    """Return the reason why the compiled class cannot be used, or "" if it can."""
    try:
        pairs = list(zip(list(_trial(compiled)), list(_trial(plain)), strict=True))
    except InputError as error:
        return str(error)
    if all(np.allclose(*pair, rtol=1e-10, atol=1e-12, equal_nan=True) for pair in pairs):
        return ""
    return (
        f"class {plain.entry.name} gives different bytes or values when it is compiled, perhaps "
        "because it draws random numbers from a source other than rng"
    )


def _trial(settings: CodecSettings) -> Iterator[np.ndarray]:
    """Yield each test message's length, whether it was decoded, and its decoded values."""
    one, none = np.zeros(1, int), np.zeros(0, int)
    allocator = Allocator(Layout(none, none, one, 0, range(1)))
    links = GroupLinks(Network(["0"], one, ["0"], none, none), none > 0, "trial", allocator)
    values, taps = np.zeros((1, padded(settings.taps))), settings.taps
    buffer = make_buffer(links, 1, HEADER_BYTES + settings.max_bytes)
    inbox = make_inbox(links, 1, taps, is_noisy=False)
    ends = Ends(
        values,
        make_outbox(links, 1, Schedule(), taps, 0, np.zeros(len(values), int)),
        buffer,
        inbox,
    )
    streams = functools.partial(allocator.layout.streams, 0)
    loops = UserCodec(settings, links, ends, streams, ["test"]).loops
    encode, decode = _runner(loops.encode), _runner(loops.decode)
    for n, step in enumerate(np.random.default_rng(0).normal(0, _SCALES, (taps, len(_SCALES))).T):
        values[0, :taps] += step
        buffer.lengths[0, 0] = HEADER_BYTES
        encode(n, n)
        keep_own_messages(inbox, buffer.lengths, n)
        if buffer.lengths[0, 0]:
            decode(n, 1, n, False)
        yield np.concatenate([buffer.lengths[0], inbox.fresh, inbox.values[0]])


def _runner(kernel: BoundKernel) -> Callable[..., None]:
    """Return a function that runs a kernel, and then any work that the kernel leaves to Python.

    The function takes the round's number, followed by the kernel's integer arguments.
    """
    compiled = kernel.for_python() if kernel.as_words()[0] else lambda *_: None

    def run(n: int, *integers: int) -> None:
        compiled(*integers)
        if kernel.in_python and kernel.needs_python[0]:
            kernel.in_python(n)

    return run


def warn_of_pitfalls(settings: CodecSettings) -> None:
    plugin = settings.entry.plugin
    assert plugin is not None
    one, other = (getattr(_fresh(settings), "__dict__", {}) for _ in range(2))
    for name, value in one.items():
        if isinstance(value, np.random.Generator) and value.random() == other[name].random():
            warn(
                f"{plugin.title}: self.{name} gives every node the same random numbers. A sender "
                "decodes its own message too, so noise that decode adds cancels out. Give "
                "__init__ the argument rng, which differs by node, link and trial."
            )
    encode = plugin.load().encode
    tree = find_definition(encode) if hasattr(encode, "__code__") else None
    if tree and re.search(r"(return|else) (b''|bytes\(\))($|\n| if)", ast.unparse(tree)):
        with contextlib.suppress(Exception):
            # The class does not have to be able to decode an empty payload.
            if np.shape(_fresh(settings).decode(b"")) == (settings.taps,):
                warn(
                    f"{plugin.title}: decode gives values for an empty payload, but an empty "
                    "payload means silence, which nobody decodes. To combine the last values that "
                    "a node has received from its neighbours, write a protocol, or set "
                    'algorithm.strategy = "event-triggered".'
                )
