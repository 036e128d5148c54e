"""What ``tune`` can make least."""

from collections.abc import Callable
from typing import NamedTuple

from ....support.errors import InputError, warn
from ...plan.communication import build_radio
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


def _at_the_hungriest_node(result: Result) -> float:
    return result.nodes["energy_j"].max()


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
    if objective.counts_energy and access.protocol == "none":
        warn(
            "without [access], listening is free, so the saving is an upper bound; "
            "choose an access.protocol"
        )
    elif objective.counts_energy and access.protocol != "tdma" and access.listen == "always":
        warn(
            "a radio that always listens spends much the same whatever is sent, so tune makes "
            "airtime least; leave access.listen out to let the radio sleep"
        )
        return OBJECTIVES["airtime"]
    return objective
