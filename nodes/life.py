"""Whether a node is on: scheduled failures, random churn, sleep cycles and an empty battery.

A node that is off neither measures, sends nor receives. It keeps its weights.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import Allocator
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.streams import Purpose, fixed_uniform, uniform
from .energy import Spending, joules

AWAKE, EMPTIED, ROUNDS_OFF, ROUNDS_ASLEEP = "awake", "emptied", "rounds_off", "rounds_asleep"


@dataclass(frozen=True)
class LifeSettings:
    """When nodes are off. Times are in samples."""

    failures: np.ndarray  # rows of node, first sample off, first sample back
    churn: tuple[float, float]  # the chances, in a round, to go down and to come back
    sleep_period: int  # 0 for no sleep
    awake_samples: int
    sleep_together: bool
    battery: float  # J; infinite for none
    is_ideal: bool = False  # if so, none of these turns a node off

    @property
    def can_be_off(self) -> bool:
        return not self.is_ideal and bool(
            len(self.failures) or self.churn[0] or self.sleep_period or self.battery < np.inf
        )


class Life(NamedTuple):
    can_be_off: bool
    samples_per_round: int
    failures: np.ndarray  # rows of lane, first sample off, first sample back
    churn: tuple[float, float]
    streams: np.ndarray
    sleep: tuple[int, int]  # the period, and how much of it is spent awake
    phases: np.ndarray
    battery: float
    # State, by lane:
    awake: np.ndarray  # 1 or 0
    churned: np.ndarray  # whether churn has taken the node down
    emptied: np.ndarray  # the first round without a battery, or −1
    rounds_off: np.ndarray
    rounds_asleep: np.ndarray  # those of them that were due to the sleep cycle alone


def make_life(life: LifeSettings, samples_per_round: int, seed: int, allocator: Allocator) -> Life:
    layout = allocator.layout
    own = life.failures[layout.owners[life.failures[:, 0]] == layout.group]
    failures = layout.each_trial(own)
    failures[:, 0] = layout.lanes_of(own[:, 0])
    phases = fixed_uniform(seed, Purpose.SLEEP, len(layout.owners))[layout.nodes]
    phases *= 0 if life.sleep_together else life.sleep_period
    return Life(
        can_be_off=life.can_be_off,
        samples_per_round=samples_per_round,
        failures=failures,
        churn=life.churn,
        streams=layout.streams(seed, Purpose.CHURN, layout.nodes),
        sleep=(life.sleep_period, life.awake_samples),
        phases=layout.each_trial(phases.astype(np.int64)),
        battery=life.battery,
        awake=allocator.by_lane(AWAKE, initial=1),
        churned=allocator.by_lane("churned", dtype=bool),
        emptied=allocator.by_lane(EMPTIED, dtype=np.int64, initial=-1),
        rounds_off=allocator.by_lane(ROUNDS_OFF, dtype=np.int64),
        rounds_asleep=allocator.by_lane(ROUNDS_ASLEEP, dtype=np.int64),
    )


@inlined
def energy_spent(life: Life, spending: Spending, lane: int, rounds: int) -> float:
    """The joules that a lane has spent, now that so many ``rounds`` are done."""
    return joules(spending, lane, rounds - life.rounds_off[lane], life.rounds_asleep[lane])


@kernel
def update_awake(life: Life, spending: Spending, n: int) -> None:
    """Decide who is on in round ``n``."""
    if not life.can_be_off:
        return
    now = (n + 1) * life.samples_per_round - 1
    (fail, recover), (period, waking) = life.churn, life.sleep
    for lane in range(len(life.streams)):
        if fail and uniform(life.streams[lane], n) < (recover if life.churned[lane] else fail):
            life.churned[lane] = not life.churned[lane]
        if life.emptied[lane] < 0 and energy_spent(life, spending, lane, n) >= life.battery:
            life.emptied[lane] = n
        life.awake[lane] = not (life.churned[lane] or life.emptied[lane] >= 0)
    for i in range(len(life.failures)):
        if life.failures[i, 1] <= now < life.failures[i, 2]:
            life.awake[life.failures[i, 0]] = 0
    for lane in range(len(life.streams)):
        if period > 0 and life.awake[lane] and (now + life.phases[lane]) % period >= waking:
            life.awake[lane] = 0
            life.rounds_asleep[lane] += 1
        life.rounds_off[lane] += life.awake[lane] == 0
