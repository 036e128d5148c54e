"""What ``tune`` can make least."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError, warn
from ...plan.life import batteries
from ...plan.radio import build_radio
from ...results.result import Result
from ...scenario.scenario import Scenario


class Objective(NamedTuple):
    name: str
    column: str  # under which tables show the cost
    cost: Callable[[Result], float]
    saving: str  # what follows "so many times"
    counts_energy: bool = False


def _total(key: str) -> Callable[[Result], float]:
    return lambda result: result.summary[key]


def drains(site: Scenario, result: Result) -> tuple[np.ndarray, float]:
    """Each node's energy as if all batteries were the smallest, and that one's joules or NaN.

    A node with mains power has none. The ``site`` has the batteries, which a run may leave out.
    """
    has_batteries = site.radio.battery is not None
    sizes = batteries(site, result.nodes["node"].tolist(), unless_given=1.0)
    if math.isinf(smallest := sizes.min()):
        return np.zeros(len(sizes)), math.nan
    energy = result.nodes["energy_j"].to_numpy()
    return energy * (smallest / sizes), smallest if has_batteries else math.nan


def _at_the_hungriest_node(result: Result, site: Scenario | None = None) -> float:
    return drains(site or result.scenario, result)[0].max()


OBJECTIVES = {
    objective.name: objective
    for objective in [
        Objective("bytes", "air_bytes", _total("air_bytes"), "fewer bytes on air than"),
        Objective("airtime", "airtime_s", _total("airtime_s"), "less airtime than"),
        Objective("energy", "energy_j", _total("energy_j"), "less energy than", True),
        Objective("lifetime", "most_energy_j", _at_the_hungriest_node, "the life of", True),
    ]
}


def choose_objective(name: str | None, scenario: Scenario) -> Objective:
    """With LoRa the default is airtime, because bytes leave out the preamble."""
    radio, access = build_radio(scenario.radio), scenario.access
    name = (name or ("airtime" if radio.lora else "bytes")).lower()
    if name not in OBJECTIVES:
        raise InputError(f"--objective should be one of {', '.join(OBJECTIVES)}; not {name!r}")
    objective = OBJECTIVES[name]
    if name == "lifetime":
        objective = objective._replace(cost=partial(_at_the_hungriest_node, site=scenario))
    if objective.counts_energy and access.protocol == "none":
        warn(
            "without [access], listening is free, so the saving is an upper bound; "
            "choose an access.protocol"
        )
    elif (
        objective.counts_energy
        and access.protocol in ("csma", "aloha")
        and access.listen == "always"
    ):
        warn(
            "a radio that always listens spends much the same whatever is sent, so tune makes "
            "airtime least; leave access.listen out to let the radio sleep"
        )
        return OBJECTIVES["airtime"]
    return objective
