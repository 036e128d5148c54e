"""Battery life in words, with all that it must not be read without."""

import math
from typing import NamedTuple

from ...support.units import YEAR, format_seconds
from ..plan.communication import build_radio
from .run import ReportedRun, shares_a_channel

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


def not_counted(run: ReportedRun) -> list[str]:
    """What a run's energy leaves out, with the section that would count it."""
    computes = run.summary.get("energy_by_state_j", {}).get("process")
    left_out = ["listening and sleep, which need [access]"] * (not shares_a_channel(run))
    return left_out + ["computing, which needs [processor]"] * (not computes)
