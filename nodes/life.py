"""Decides whether a node is on, given failures, random churn, sleep cycles and its battery.

A node that is off does not measure, send or receive. It keeps its weights, unless the scenario has
nodes reboot, as ``reboot.py`` describes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import SCRATCH, Allocator
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.streams import Purpose, fixed_uniform, uniform
from .energy import Spending, joules

AWAKE, EMPTIED, ROUNDS_OFF, ROUNDS_ASLEEP = "awake", "emptied", "rounds_off", "rounds_asleep"
UP, DOWN, RESTARTING = range(3)


@dataclass(frozen=True)
class LifeSettings:
    """When nodes are off. Times are in samples."""

    failures: np.ndarray  # Each row holds a node, its first sample off, and its first sample back.
    churn: tuple[float, float]  # The probabilities of failing and of recovering in a round.
    sleep_period: int  # 0 for no sleep
    awake_samples: int
    sleep_together: bool
    battery: np.ndarray  # Each node's joules, or infinity for no battery or mains power.
    self_discharge: float  # the share of its charge that a battery loses in a round
    gateway: int  # The gateway's node, which neither churns nor sleeps, or −1 if there is none.
    reboots: bool  # whether a node that has been down comes back with no memory
    # The next two are in rounds, and are 0 without ``exchange.join``. They are the longest that a
    # rebooted node waits to be given an estimate, and how long it stays silent once it has one.
    join_wait: int
    join_settling: int
    is_ideal: bool = False  # If true, no node is ever off, whatever the other fields say.

    @property
    def can_be_off(self) -> bool:
        return not self.is_ideal and bool(
            len(self.failures) or self.churn[0] or self.sleep_period or self.battery.min() < np.inf
        )


class Life(NamedTuple):
    can_be_off: bool
    samples_per_round: int
    failures: np.ndarray  # Each row holds a lane, its first sample off, and its first sample back.
    churn: tuple[float, float]
    streams: np.ndarray
    sleep: tuple[int, int]  # the period, and how much of it is spent awake
    phases: np.ndarray
    battery: np.ndarray  # This array and the next have an entry for each lane.
    is_gateway: np.ndarray
    self_discharge: float
    reboots: bool
    needs_reboot: np.ndarray  # one flag: whether any lane is ``RESTARTING``
    # The remaining fields are state, with an entry for each lane.
    awake: np.ndarray  # 1 or 0
    churned: np.ndarray  # whether churn has taken the node down
    emptied: np.ndarray  # The first round with an empty battery, or −1.
    rounds_off: np.ndarray
    rounds_asleep: np.ndarray  # The rounds off that were due only to the sleep cycle.
    leaked: np.ndarray  # the joules that self-discharge has taken
    condition: np.ndarray  # with reboots: UP, DOWN or RESTARTING
    silent_until: np.ndarray  # with ``join``: the round from which the node sends again
    is_joining: np.ndarray  # Whether the node is still waiting for an estimate.


def make_life(life: LifeSettings, samples_per_round: int, seed: int, allocator: Allocator) -> Life:
    layout = allocator.layout
    own = life.failures[layout.owners[life.failures[:, 0]] == layout.group]
    failures = layout.each_trial(own)
    failures[:, 0] = layout.lanes_of(own[:, 0])
    phases = fixed_uniform(seed, Purpose.SLEEP, len(layout.owners))[layout.nodes]
    phases *= 0 if life.sleep_together else life.sleep_period

    def state(name: str, is_used: object, dtype: type) -> np.ndarray:
        return allocator.by_lane(name if is_used else SCRATCH, dtype=dtype)

    return Life(
        can_be_off=life.can_be_off,
        samples_per_round=samples_per_round,
        failures=failures,
        churn=life.churn,
        streams=layout.streams(seed, Purpose.CHURN, layout.nodes),
        sleep=(life.sleep_period, life.awake_samples),
        phases=layout.each_trial(phases.astype(np.int64)),
        battery=layout.each_trial(life.battery[layout.nodes]),
        is_gateway=layout.each_trial(layout.nodes == life.gateway),
        self_discharge=life.self_discharge,
        reboots=life.reboots,
        needs_reboot=np.zeros(1, bool),
        awake=allocator.by_lane(AWAKE, initial=1),
        churned=allocator.by_lane("churned", dtype=bool),
        emptied=allocator.by_lane(EMPTIED, dtype=np.int64, initial=-1),
        rounds_off=allocator.by_lane(ROUNDS_OFF, dtype=np.int64),
        rounds_asleep=allocator.by_lane(ROUNDS_ASLEEP, dtype=np.int64),
        leaked=state("leaked", life.self_discharge, float),
        condition=state("condition", life.reboots, np.int8),
        silent_until=state("silent_until", life.join_wait, np.int64),
        is_joining=state("is_joining", life.join_wait, bool),
    )


@inlined
def energy_spent(life: Life, spending: Spending, lane: int, rounds: int) -> float:
    """Return the joules that a lane has spent in the first ``rounds`` rounds."""
    return joules(spending, lane, rounds - life.rounds_off[lane], life.rounds_asleep[lane])


@kernel
def update_awake(life: Life, spending: Spending, n: int) -> None:
    """Decide which nodes are on in round ``n``."""
    if not life.can_be_off:
        return
    now = (n + 1) * life.samples_per_round - 1
    (fail, recover), (period, waking) = life.churn, life.sleep
    for lane in range(len(life.streams)):
        if fail and uniform(life.streams[lane], n) < (recover if life.churned[lane] else fail):
            life.churned[lane] = not (life.churned[lane] or life.is_gateway[lane])
        if life.emptied[lane] < 0 and life.battery[lane] < np.inf:
            left = life.battery[lane] - life.leaked[lane] - energy_spent(life, spending, lane, n)
            life.emptied[lane] = n if left <= 0 else -1
            life.leaked[lane] += life.self_discharge * max(left, 0.0)
        life.awake[lane] = not (life.churned[lane] or life.emptied[lane] >= 0)
    for i in range(len(life.failures)):
        if life.failures[i, 1] <= now < life.failures[i, 2]:
            life.awake[life.failures[i, 0]] = 0
    for lane in range(len(life.streams) if life.reboots else 0):
        if not life.awake[lane]:
            life.condition[lane] = DOWN
        elif life.condition[lane] == DOWN:
            life.condition[lane], life.needs_reboot[0] = RESTARTING, True
    for lane in range(len(life.streams)):
        can_sleep = period > 0 and life.awake[lane] and not life.is_gateway[lane]
        if can_sleep and (now + life.phases[lane]) % period >= waking:
            life.awake[lane] = 0
            life.rounds_asleep[lane] += 1
        life.rounds_off[lane] += life.awake[lane] == 0
