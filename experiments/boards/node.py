"""Calling one node of the C from Python, on this computer or in the emulator."""

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from ...nodes.blueprint import Blueprint
from ...nodes.firmware.building import library, node_layout
from ...nodes.firmware.constants import GAP, PSI, UP, W, constants_of
from .vectors import Vectors

_MESSAGE_ROOM = 1 << 14  # A buffer holds the longest message, or the most samples of a round.


class Machine(ABC):
    """Something that can run the functions of ``node.h``, with memory from the address ``base``."""

    base: int
    node_bytes: int

    @abstractmethod
    def read(self, address: int, count: int) -> bytes: ...

    @abstractmethod
    def write(self, address: int, data: bytes) -> None: ...

    @abstractmethod
    def call(self, function: str, *arguments: int) -> int: ...


class Host(Machine):
    def __init__(self, blueprint: Blueprint) -> None:
        constants = constants_of(blueprint)
        self._library, self.node_bytes = library(constants), node_layout(constants).itemsize
        self._memory = np.zeros(memory_for(self.node_bytes) // 8, np.uint64)
        self.base = self._memory.ctypes.data

    def read(self, address: int, count: int) -> bytes:
        return ctypes.string_at(address, count)

    def write(self, address: int, data: bytes) -> None:
        ctypes.memmove(address, data, len(data))

    def call(self, function: str, *arguments: int) -> int:
        return int(getattr(self._library, function)(*map(ctypes.c_size_t, arguments)))


def memory_for(node_bytes: int) -> int:
    """Return the bytes needed for two buffers, the config and the node.

    The config is never larger than a buffer and a node together.
    """
    return 3 * _MESSAGE_ROOM + 2 * -(-node_bytes // 4096) * 4096


class Node:
    """A node in C. Its methods call the functions of ``node.h``, and take floats and bytes."""

    def __init__(
        self, machine: Machine, blueprint: Blueprint, config: np.ndarray, round: int = 0
    ) -> None:
        assert blueprint.arithmetic is not None
        self.machine, self._arithmetic, self._config = machine, blueprint.arithmetic, config
        self._taps = blueprint.algorithm.taps
        self.buffer, self.other_buffer, config_at = (
            machine.base + place * _MESSAGE_ROOM for place in range(3)
        )
        self.address = config_at + config.nbytes
        machine.write(config_at, config.tobytes())
        machine.call("node_start", self.address, config_at, round)

    @property
    def state(self) -> bytes:
        return self.machine.read(self.address, self.machine.node_bytes)

    @property
    def weights(self) -> np.ndarray:
        if not self._arithmetic.is_fixed:
            return np.frombuffer(self.state, np.float32, self._taps).astype(float)
        return np.frombuffer(self.state, np.int32, self._taps) * 2.0**-self._arithmetic.weight_bits

    def push(self, input: np.ndarray, desired: np.ndarray) -> None:
        self.machine.write(self.buffer, as_samples(input, self._config, "input_bits").tobytes())
        desired = as_samples(desired, self._config, "desired_bits")
        self.machine.write(self.other_buffer, desired.tobytes())
        self.machine.call("node_push", self.address, self.buffer, self.other_buffer)

    def send(self, kind: int) -> bytes:
        length = self.machine.call("node_send", self.address, kind, self.buffer)
        return self.machine.read(self.buffer, length)

    def receive(self, message: bytes, is_answer: bool = False) -> int:
        self.machine.write(self.buffer, message)
        function = "node_take_answer" if is_answer else "node_receive"
        return self.machine.call(function, self.address, self.buffer, len(message))

    def combine(self) -> None:
        self.machine.call("node_combine", self.address)

    def replay(self, vectors: Vectors) -> Iterator[tuple[int, str, int, bytes]]:
        """Make the same calls as ``selftest.c``.

        After each call, yield the round, the name of the call, the kind of message, and the message
        that was sent or received.
        """
        for n in range(len(vectors.input)):
            for kind in W, PSI, UP:
                if kind == PSI:
                    self.push(vectors.input[n], vectors.desired[n])
                    yield n, "push", kind, b""
                elif kind == UP:
                    self.combine()
                    yield n, "combine", kind, b""
                yield n, "send", kind, self.send(kind)
                for arrival in vectors.arrivals:
                    if (arrival.round, arrival.kind) == (n, kind):
                        self.receive(arrival.message, is_answer=kind == UP)
                        yield n, "receive", kind, arrival.message
            yield n, "end", UP, b""


def as_samples(values: np.ndarray, config: np.ndarray, scale: str) -> np.ndarray:
    """Convert values to ``node_sample_t``.

    In fixed point, ``scale`` names the member of the config that holds their binary scale.
    """
    if scale not in (config.dtype.names or ()):
        return np.where(np.isnan(values), np.finfo(np.float32).max, values).astype(np.float32)
    steps = np.clip(np.rint(np.ldexp(values, config[scale].item())), -(2**30), 2**30)
    return np.where(np.isnan(values), GAP, steps).astype(np.int32)
