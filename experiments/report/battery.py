"""Battery life in words, with all that it must not be read without."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.units import YEAR, format_seconds, format_share
from ..plan.radio import build_radio
from .run import ReportedRun, energy_by_state, shares_a_channel

SHELF_LIFE = 10 * YEAR


class BatteryLife(NamedTuple):
    """For the first node to empty, under the names of the summary's keys."""

    battery_life_s: float | None
    battery_life_is_upper_bound: bool
    listening_life_s: float | None  # beside an upper bound: with a radio that always listens

    @classmethod
    def of(cls, run: ReportedRun) -> "BatteryLife":
        life, listening = run.summary["battery_life_s"], run.summary.get("listening_life_s")
        if life is not None and "listening_life_s" not in run.summary:  # a result from before it
            power, battery = build_radio(run.scenario.radio).idle_power, run.scenario.radio.battery
            listening = 1 / (1 / life + power / (battery or math.inf))
        return cls(life, not shares_a_channel(run), listening)

    def __str__(self) -> str:
        if self.battery_life_s is None:
            return "–"
        words = format_seconds(self.battery_life_s)
        if self.battery_life_is_upper_bound:
            words += ", an upper bound"
        if self.listening_life_s is not None:
            words += f"; {format_seconds(self.listening_life_s)} if the radio always listens"
        if self.battery_life_s > SHELF_LIFE:
            words += "; past ten years, the battery's shelf life decides"
        return words


class Drain(NamedTuple):
    """The node that empties first, and the shares of the two states that take most from it."""

    node: str
    shares: dict[str, float]

    @classmethod
    def of(cls, runs: Sequence[ReportedRun], place: int | None = None) -> "Drain":
        """Over some runs of one network. The ``place`` of the node is by default the first's."""
        nodes = runs[0].nodes
        place = int(np.nanargmin(nodes["battery_life_s"])) if place is None else place
        states = pd.concat([energy_by_state(run).iloc[place] for run in runs], axis=1).sum(axis=1)
        shares = (states / states.sum()).nlargest(2)
        return cls(str(nodes["node"].iloc[place]), {str(k): v for k, v in shares.items() if v > 0})

    def __str__(self) -> str:
        causes = " and ".join(f"{name} ({percent(share)})" for name, share in self.shares.items())
        return f"node {self.node}" + f", drained by {causes}" * bool(causes)


def percent(share: float) -> str:
    return f"{share:.0%}" if 0.01 <= share <= 0.99 else format_share(share)


def life_and_drain(run: ReportedRun) -> str:
    life = BatteryLife.of(run)
    return str(life) if life.battery_life_s is None else f"{life} ({Drain.of([run])})"


def not_counted(run: ReportedRun) -> list[str]:
    """What a run's energy leaves out, with what would count it."""
    states, is_shared = run.summary.get("energy_by_state_j", {}), shares_a_channel(run)
    is_dumb = run.scenario.gateway.collects == "samples"
    left_out = {
        "listening and sleep, which need [access]": not is_shared,
        "computing, which needs [processor]": not (states.get("process") or is_dumb),
        "sensing, which needs processor.sample_energy": not states.get("sense"),
    }
    return [words for words, applies in left_out.items() if applies]


def left_out_of_life(runs: Iterable[ReportedRun]) -> list[str]:
    """What any of these battery lives leaves out."""
    found: dict[str, bool] = {}
    for run in runs:
        scenario = run.scenario
        own = dict.fromkeys(not_counted(run), True) | {
            "beacons and keeping time, which need tsch": scenario.access.protocol == "tdma",
            "the read-out, which needs [gateway]": scenario.gateway.node is None,
            "radio.self_discharge": not scenario.radio.self_discharge,
        }
        found |= {words: True for words, applies in own.items() if applies}
    return [*found, "the rest of the board"]
