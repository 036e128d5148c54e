"""Battery life in words, with the caveats that must stand beside it."""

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
    """The life of the first battery to empty. The fields are named like the summary's keys."""

    battery_life_s: float | None
    battery_life_is_upper_bound: bool
    # If the life is an upper bound, this is the life with a radio that always listens.
    listening_life_s: float | None

    @classmethod
    def of(cls, run: ReportedRun) -> "BatteryLife":
        life, listening = run.summary["battery_life_s"], run.summary.get("listening_life_s")
        # A result from an earlier release lacks this key, so the figure is worked out here.
        if life is not None and "listening_life_s" not in run.summary:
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
    """The node whose battery empties first, and the two states that use most of its energy."""

    node: str
    shares: dict[str, float]

    @classmethod
    def of(cls, runs: Sequence[ReportedRun], place: int | None = None) -> "Drain":
        """Return a node's drain, summed over several runs of one network.

        ``place`` is the node's row in the tables. By default it is the row of the node that
        empties first in the first run.
        """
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
    """Return what a run's energy leaves out, each with the setting that would count it."""
    states, is_shared = run.summary.get("energy_by_state_j", {}), shares_a_channel(run)
    only_samples = run.scenario.gateway.collects == "samples"
    left_out = {
        "listening and sleep, which need [access]": not is_shared,
        "computing, which needs [processor]": not (states.get("process") or only_samples),
        "sensing, which needs processor.sample_energy": not states.get("sense"),
    }
    return [words for words, applies in left_out.items() if applies]


def left_out_of_life(runs: Iterable[ReportedRun]) -> list[str]:
    """Return everything that the battery life of any of these runs leaves out."""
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
