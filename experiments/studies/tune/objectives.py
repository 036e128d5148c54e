"""The costs that ``tune`` can minimise."""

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
    column: str  # Tables show the cost under this name.
    cost: Callable[[Result], float]
    saving: str  # The words for a saving. A ratio such as "3 times" fills the braces.
    counts_energy: bool = False


def _total(key: str) -> Callable[[Result], float]:
    return lambda result: result.summary[key]


def drains(site: Scenario, result: Result) -> tuple[np.ndarray, float]:
    """Return each node's energy scaled to the smallest battery, and that battery's joules.

    The joules are NaN if there are no batteries, and a node on mains power counts as spending
    nothing. The batteries are taken from ``site``, because a run of the search may leave them out.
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
        Objective("bytes", "air_bytes", _total("air_bytes"), "sends {} fewer bytes on air than"),
        Objective("airtime", "airtime_s", _total("airtime_s"), "takes {} less airtime than"),
        Objective("energy", "energy_j", _total("energy_j"), "spends {} less energy than", True),
        Objective(
            "lifetime",
            "most_energy_j",
            _at_the_hungriest_node,
            "gives {} the battery life of",
            True,
        ),
    ]
}


def choose_objective(name: str | None, scenario: Scenario) -> Objective:
    """Return the named objective, or the default.

    With LoRa the default is airtime, because a count of bytes leaves out the preamble.
    """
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
            "a radio that always listens spends much the same whatever is sent, so tune minimises "
            "airtime instead; leave access.listen out to let the radio sleep"
        )
        return OBJECTIVES["airtime"]
    return objective
