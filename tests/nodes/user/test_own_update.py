"""A user's class for one node: what compiles, and what its errors say."""

import dataclasses
import inspect
import math
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import simulate, small
from numba.core.runtime import _nrt_python, rtsys
from plugins import Nlms, Rls

from adaptnet.experiments import AdaptnetWarning, InputError, Simulation
from adaptnet.nodes.round import run_rounds

LIMITS = np.array([2.0, 3.0])


def with_class(kind, compiled=True, changes=None):
    own = {"samples": 200, "algorithm.name": kind, "algorithm.compile": compiled}
    return simulate(small(own | (changes or {})))


def clipped(value, limit=LIMITS[0]):
    return max(-limit, min(value, limit))


@dataclasses.dataclass
class Everything(Nlms):
    taps: int
    step_size: float
    mode: str = "soft"
    leak = 1e-3

    def __post_init__(self):
        self.count, self.power, self.started = 0, 1.0, False
        self.last, self.before = np.zeros(self.taps), np.zeros(self.taps)

    @property
    def scale(self):
        return math.sqrt(self.power) * LIMITS[1]

    @staticmethod
    def soft(x):
        return np.tanh(x)

    def update(self, w, u, e):
        self.count += 1
        self.power, self.started = 0.9 * self.power + 0.1 * clipped(e) ** 2, True
        self.before[:] = self.last
        self.last = u
        self.last[-1] = 0
        w *= self.leak
        if self.mode == "soft" and self.count % 7:
            e = self.scale * self.soft(e / self.scale)
        return super().update(w, u + 0.1 * self.before, e) - w * self.step_size * w.dot(w)


def test_compiled_and_plain_python_agree():
    steps = {"algorithm.step_size": [0.1, 0.2, 0.3, 0.1, 0.2, 0.3, 0.4]}
    compiled, plain = (with_class(Everything, choice, steps) for choice in (True, False))
    assert compiled.curves["msd_db"].iloc[-1] < compiled.curves["msd_db"].iloc[0] - 3
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-11)
    assert len(run_rounds.signatures) == 1


def limited(value: float, /, most: float = 2.0, *, gain: float, floor: float = 0.1) -> float:
    return gain * max(min(value, most), -most) / (1 + floor)


class Annotated:
    def update(self, w: np.ndarray, u: np.ndarray, /, e: float, *, leak: float = 0.01):
        def power(x: np.ndarray) -> float:
            return 1 + x @ x

        return limited(e, gain=0.5) * u / power(u) - leak * w


class Unannotated:
    def update(self, w, u, e):
        return 0.5 * max(min(e, 2.0), -2.0) / 1.1 * u / (1 + u @ u) - 0.01 * w


@pytest.mark.parametrize("place", ["memory", "file"])
def test_annotated_positional_only_and_keyword_only_arguments_compile(place):
    kind = Annotated
    if place == "file":
        parts = "import numpy as np", inspect.getsource(limited), inspect.getsource(Annotated)
        Path("mine.py").write_text("\n".join(parts))
        kind = "mine.py:Annotated"
    expected = with_class(Unannotated, compiled=False).weights
    np.testing.assert_allclose(with_class(kind).weights, expected, rtol=0, atol=1e-12)


class ManyReturns:
    def __init__(self):
        self.count, self.gain = 0, np.full(1, 0.5)

    def update(self, w, u, e, floor=1e-3):
        def power(x):
            return x @ x + floor

        self.count += 1
        if self.count % 5 == 0:
            return -e * u * self.gain / -power(u)  # a vector of one element is broadcast
        if self.count % 5 == 1:
            return (abs(e) < 1) * e * u / power(u) - 1e-3 * w
        if self.count % 5 == 2:
            return (u > 0) * u * e / 100
        if self.count % 5 == 3:
            return np.zeros(len(w), np.int64)
        return u[::-1] * e / 50


def test_each_form_of_answer_follows_numpys_rules():
    compiled, plain = (with_class(ManyReturns, choice) for choice in (True, False))
    assert compiled.weights.all()
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


class WhatNumbaLacks:
    rows = "subband"

    def __init__(self):
        self.count, self.order = 0, -1

    def update(self, w, u, e):
        self.count += 1
        if self.count < 3:
            return 0
        power = np.linalg.norm(u, axis=1) ** 2 + np.mean(u**2, axis=-1) + np.linalg.norm(w)
        shape = abs(u).max(axis=0, keepdims=True) + np.median(abs(u), axis=1, keepdims=True)
        gain = np.clip(e[0] ** 2, 0.5, 1) + self.count**-1 + abs(e).sum(axis=0) / 100
        if self.count == 5:
            gain += self.count**self.order
        return gain * (e / (power + 1e-3)) @ (u * shape / (shape.mean() + 1e-3))


def test_common_numpy_that_numba_lacks_compiles_too():
    compiled, plain = (with_class(WhatNumbaLacks, choice) for choice in (True, False))
    assert compiled.weights.all()
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


class SometimesInPython:
    """Compiled code raises at a whole number to a negative power, and Python then takes over."""

    def __init__(self):
        self.count, self.order = 1, -1

    def update(self, w, u, e):
        self.count += 1
        gain = 0.5 + self.count**self.order if e > 0 else 0.5
        return gain * e * u / (1 + u @ u)


class CombiningToo(SometimesInPython):
    def combination(self, estimates, places):
        weights = np.ones(len(places))
        if estimates[0, 0] > estimates[1, 0]:
            weights[0] += self.count**self.order
        return weights


def test_python_takes_over_in_any_lanes_in_which_compiled_code_raises():
    u = np.random.default_rng(0).standard_normal((200, 7))
    u[50, 0] = u[100, 3] = np.nan  # so that some lanes have no update
    compiled, plain = (
        with_class(CombiningToo, choice, {"signals.input_file": u}) for choice in (True, False)
    )
    assert compiled.weights.all()
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


def heap_arrays(kind):
    """How many a run takes from Numba's heap, and how many of those it does not give back."""
    with_class(kind)
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats()
        with_class(kind)
        after = rtsys.get_allocation_stats()
    finally:
        _nrt_python.memsys_disable_stats()
    return after.alloc - before.alloc, after.alloc - before.alloc - (after.free - before.free)


@pytest.mark.parametrize("kind", [Rls, SometimesInPython])
def test_temporary_arrays_take_nothing_from_the_heap(kind):
    assert heap_arrays(kind)[0] < 20  # of 4,200 calls


class Rotating:
    """Attributes take the old values of others, or an argument, and slices overlap."""

    def __init__(self, taps):
        self.a, self.b, self.c = np.zeros(taps), np.ones(taps) / 9, np.zeros(taps)
        self.d, self.count = np.ones(taps), 0

    def update(self, w, u, e):
        self.a, self.b, self.c = u, self.a, self.b
        self.d[1:] -= self.d[:-1]
        self.d /= 2
        self.d[0], self.count = 2**-self.count, self.count + 1
        e *= 1 + np.linalg.norm(self.d.reshape(2, 2, -1), axis=-1).max() / 99
        return e * (u + 0.1 * self.b - 0.2 * self.c) / (1 + u @ u)


@pytest.mark.slow
def test_attributes_may_trade_their_arrays():
    compiled, plain = (with_class(Rotating, choice) for choice in (True, False))
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


class Wasteful:
    """It overflows the arena, and keeps an array that Numba has made."""

    def __init__(self, taps):
        self._sums = np.zeros(taps)

    def update(self, w, u, e):
        self._sums = kept = np.cumsum(u)
        kept[0] = 0.5
        direction = u
        for _ in range(1500):
            direction = 0.999 * direction + 1e-4 * self._sums
        return e * direction / (1 + u @ u)


@pytest.mark.slow
def test_what_does_not_fit_the_arena_is_right_and_is_given_back():
    taken, kept = heap_arrays(Wasteful)
    assert taken > 8000 and kept < 10
    compiled, plain = (with_class(Wasteful, choice, {"samples": 20}) for choice in (True, False))
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


def test_a_nodes_attributes_can_be_read():
    with Simulation(small({"algorithm.name": Rls}), "local") as simulation:
        simulation.step(500)
        attributes = simulation.node(3).attributes
    assert attributes["forgetting"].tolist() == [0.99] * 3 and attributes["P"].shape == (3, 8, 8)
    assert 0 < np.linalg.eigvalsh(attributes["P"]).min() < 0.01 and np.ptp(attributes["P"], 0).all()


class Faulty:
    def __init__(self, taps, fault):
        self.fault, self.count, self.memory = fault, 0, np.zeros(taps)

    def update(self, w, u, e):
        self.count += 1
        if self.count == 4:
            if self.fault == 0:
                e = u[len(u)]  # IndexError: index 8
            elif self.fault == 1:
                self.memory[np.array([0, 9])] = e  # IndexError: index 9
            elif self.fault == 2:
                e = u[1:] @ w  # ValueError: matmul
            elif self.fault == 3:
                self.memory = u[1:]  # self.memory has the shape (8,), and cannot take (7,)
            elif self.fault == 4:
                self.count = e  # self.count starts with whole numbers
            elif self.fault == 5:
                raise ValueError("mine")  # ValueError: mine
            elif self.fault == 6:
                e = u[np.array([1, 8])].sum()  # IndexError: index 8
        return e * u


def marked_lines(kind):
    """The number, the code and the comment of each line that has a comment."""
    lines, first = inspect.getsourcelines(kind)
    marked = ((n, *line.strip().split("  # ")[:2]) for n, line in enumerate(lines, first))
    return [parts for parts in marked if len(parts) == 3]


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("fault", range(7))
def test_an_error_names_the_line(fault, compiled):
    number, code, cause = marked_lines(Faulty)[fault]
    with pytest.raises(InputError) as caught:
        with_class(Faulty, compiled, {"algorithm.options.fault": fault})
    assert f"class Faulty, line {number}: {cause}" in str(caught.value)
    assert code in str(caught.value) and "in round 3 of trial" in str(caught.value)


class Undeclared:
    def update(self, w, u, e):
        self.last = e  # self.last is not part of the state
        return e * u


class NotForNumba:
    def update(self, w, u, e):
        scale = np.polyval(u, 0.5)  # Numba cannot compile this
        return e * u / (1 + abs(scale))


class NoEinsum:
    def update(self, w, u, e):
        norm = np.einsum("i,i", u, u)  # Numba cannot compile this: it does not support einsum
        return e * u / norm


class Misspelt:
    def update(self, w, u, e):
        return eror * u  # NameError: name 'eror'  # noqa: F821


class Short:
    def update(self, w, u, e):  # update gave the shape (7,)
        return e * u[1:]


class Shorter:
    def update(self, w, u, e):  # update gave the shape (1,)
        return e * u[:1]


class Forgetful:
    def update(self, w, u, e):  # update should return an array
        w += e * u


class Nobody(Nlms):
    def combination(self, estimates, places):  # combination gave [0. 0.
        return np.zeros(len(places))


@pytest.mark.parametrize(
    "kind", [Undeclared, NotForNumba, NoEinsum, Misspelt, Short, Shorter, Forgetful, Nobody]
)
def test_a_class_that_cannot_work_says_where_and_why(kind):
    ((number, _, cause),) = marked_lines(kind)
    with pytest.raises(InputError, match=re.escape(f"line {number}: {cause}")):
        with_class(kind)


def test_what_numba_lacks_runs_in_python():
    assert with_class(NotForNumba, compiled=False).weights.any()


def test_a_whole_step_leaves_the_coupling_alone():
    built_in = with_class("md-rls", changes={"algorithm.regularization": 1e-3})
    np.testing.assert_allclose(with_class(Rls).weights, built_in.weights, atol=1e-9)
    with pytest.warns(AdaptnetWarning, match="own_step = True"):
        with_class(Nlms, changes={"algorithm.step_size": 1})


class OtherArguments:
    def update(self, u, d):
        return d * u


def test_common_slips_are_pointed_out():
    with pytest.raises(InputError, match=r"update should take \(self, w, u, e\)"):
        with_class(OtherArguments)
    with pytest.raises(InputError, match="the class, not an instance"):
        with_class(Nlms())
    with pytest.warns(AdaptnetWarning, match=r"set algorithm\.options\.forgetting"):
        with_class(Rls, changes={"algorithm.forgetting": 0.9})
    with pytest.warns(AdaptnetWarning, match="changes w in place"):
        with_class(Everything, compiled=False)
