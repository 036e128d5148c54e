"""Adds up what a node has spent on its radio's frames, on its radio at rest, and on its work."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..messaging.ledger import AIR, MESSAGE, Ledger, energy
from ..messaging.mac.wire import AIR_TOTAL, ENERGY_TOTAL, ROUTED_TOTAL
from ..support.kernels.compiling import inlined
from ..support.kernels.lanes import Layout
from ..support.kernels.structs import Structs


@dataclass(frozen=True)
class EnergySettings:
    """What a round costs a node that is on, apart from its frames."""

    process_seconds: np.ndarray  # by node
    process_power: float  # W
    sense_energy: float  # J
    # The energy of a radio that listens or sleeps for a whole round. It is 0 without a shared
    # medium.
    rest_energy: float
    sleep_energy: float  # This replaces all the above in a round that the node sleeps through.
    # The next two are set if an emulator has counted the processor's work. They hold the name of
    # the core, and each node's instructions in a round.
    core: str | None = None
    instructions: np.ndarray | None = None


class Spending(NamedTuple):
    ledgers: Any  # There is one for each kind of message.
    medium_totals: np.ndarray  # Frames on the shared medium count here, and not in the ledgers.
    awake_round: np.ndarray  # J, by lane
    asleep_round: float


def make_spending(
    settings: EnergySettings, ledgers: list[Ledger], medium_totals: np.ndarray, layout: Layout
) -> Spending:
    process = settings.process_power * settings.process_seconds[layout.nodes]
    awake_round = layout.each_trial(process + settings.sense_energy + settings.rest_energy)
    return Spending(Structs(ledgers), medium_totals, awake_round, settings.sleep_energy)


@inlined
def joules(spending: Spending, lane: int, rounds_awake: int, rounds_asleep: int) -> float:
    total = 0.0
    for kind in range(len(spending.ledgers)):
        total += energy(spending.ledgers[kind], lane)
    total += rounds_awake * spending.awake_round[lane] + rounds_asleep * spending.asleep_round
    if len(spending.medium_totals):
        total += spending.medium_totals[lane, ENERGY_TOTAL]
    return total


@inlined
def _bytes(spending: Spending, lane: int, cost: int, of_medium: int) -> float:
    total = spending.medium_totals[lane, of_medium] if len(spending.medium_totals) else 0.0
    for kind in range(len(spending.ledgers)):
        total += spending.ledgers[kind].nodes[lane, cost]
    return total


@inlined
def air_bytes(spending: Spending, lane: int) -> float:
    return _bytes(spending, lane, AIR, AIR_TOTAL)


@inlined
def message_bytes(spending: Spending, lane: int) -> float:
    return _bytes(spending, lane, MESSAGE, ROUTED_TOTAL)
