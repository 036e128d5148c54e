"""Runs a user's ``combination(self, estimates, places)``, which gives a node's α in one trial.

Row 0 of ``estimates`` is the node's own estimate, and the other rows are those that it heard in
this round. ``places`` identifies each row. It is 0 for the node itself, and numbers all the node's
neighbours in the cluster from 1.
"""

import math
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ...support.compiler.compilation import UserKernel
from ...support.compiler.instances import Calls, Instances, real_array
from ...support.compiler.operations import require
from ...support.compiler.translation import Method
from ...support.errors import InputError
from ...support.kernels.bound import BoundKernel, call
from ...support.kernels.compiling import allocating
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, element
from ..diffusion import Estimates, Neighbours, heard_from, last_step

if TYPE_CHECKING:  # ``UserKernel`` supplies these names at run time.
    for_each = load_state = users_method = save_state = cast(Any, None)

COMBINATION = Method("combination", ("estimates", "places"))


class Weighing(NamedTuple):
    """What one lane has to combine."""

    estimates: Estimates
    cluster: Neighbours
    # The remaining fields are scratch. Only their first ``used[0]`` rows are in use.
    used: np.ndarray
    values: np.ndarray
    places: np.ndarray
    chosen: np.ndarray  # each row's place in ``cluster``
    answers: np.ndarray


class CombinationArrays(NamedTuple):
    calls: Calls
    gather: BoundKernel
    heard: Weighing


class UserCombination:
    def __init__(
        self, instances: Instances, estimates: Estimates, cluster: Neighbours, neighbours: int
    ) -> None:
        rows = neighbours + 1
        self._heard = Weighing(
            estimates=estimates,
            cluster=cluster,
            used=np.zeros(1, np.int64),
            values=aligned(rows, estimates.tiled.shape[1]),
            places=np.zeros(rows, np.int64),
            chosen=np.zeros(rows, np.int64),
            answers=np.zeros(rows),
        )
        self._instances, self._gather = instances, BoundKernel(_gather, self._heard)
        self.kernel = UserKernel(
            _weigh_lanes,
            _weigh_lane,
            CombinationArrays(instances.calls(), self._gather, self._heard),
            instances=instances,
            method=COMBINATION,
            in_python=self._in_python,
        )

    def _in_python(self, n: int) -> None:
        """Write α for the lanes that the compiled code has not handled."""
        heard, gather = self._heard, self._gather.for_python()
        for lane in self._instances.left_to_python(self.kernel.arrays.calls):
            gather(lane, n)
            if (count := heard.used[0]) > 1:
                arguments = heard.values[:count].copy(), heard.places[:count].copy()
                self._instances.call("combination", lane, n, self._take, *arguments)

    def _take(self, given: Any) -> None:
        answer, count = real_array("combination", given), self._heard.used[0]
        if answer.shape != (count,):
            raise InputError(
                f"combination gave the shape {answer.shape} for {count} estimates; return one "
                "weight for each row of estimates"
            )
        self._heard.answers[:count] = answer
        if not _set_weights(self._heard):
            raise InputError(
                f"combination gave {answer}, which cannot be scaled to a sum of one; return "
                "finite weights whose sum is not zero"
            )


@allocating
def _set_weights(heard: Weighing) -> bool:
    """Scale the answers to a sum of one and store them, or return False if that is impossible."""
    total = 0.0
    for row in range(heard.used[0]):
        total += heard.answers[row]
    if total == 0 or not math.isfinite(total):
        return False
    for row in range(1, heard.used[0]):
        heard.cluster.weights[heard.chosen[row]] = heard.answers[row] / total
    return True


def _gather(heard: Weighing, lane: int, n: int) -> None:
    """Collect the estimates that a lane has heard, using its own values for any not carried."""
    estimates, inbox, taps = heard.estimates, heard.cluster.inbox, heard.values.shape[1]
    own, count = estimates.adapted[lane], 1
    for m in range(taps):
        heard.values[0, m] = own[m]
    heard.places[0] = 0
    starts = heard.cluster.starts
    for place, path in enumerate(heard.cluster.places[starts[lane] : starts[lane + 1]]):
        row = heard.cluster.rows[path]
        if inbox.fresh[row]:
            for first in range(0, taps, WIDTH):
                pack = heard_from(estimates, inbox, row, first, last_step(estimates, n))
                for m in range(first, min(first + WIDTH, taps)):
                    value = element(pack, m - first)
                    heard.values[count, m] = own[m] if math.isnan(value) else value
            heard.places[count], heard.chosen[count] = place + 1, path
            count += 1
    heard.used[0] = count


def _weigh_lanes(a: CombinationArrays, n: int) -> None:
    for_each(a, 0, len(a.calls.failed), n)


def _weigh_lane(a: CombinationArrays, node: Any, lane: int, n: int) -> None:
    call(a.gather, lane, n)
    count = a.heard.used[0]
    if count > 1:
        load_state(node, a.calls, lane)
        estimates, places = a.heard.values[:count], a.heard.places[:count]
        size = users_method(a.heard.answers, a.calls.arena, node, estimates, places)
        require(size == count and _set_weights(a.heard))
        save_state(node, a.calls, lane)
