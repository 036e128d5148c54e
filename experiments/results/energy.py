"""Where each node's time and energy went, and how long its battery lasts."""

import numpy as np

from ...messaging.access import SECOND
from ...messaging.mac.state import RADIO_TIMES, TIMES
from ...messaging.mac.tsch.stack import SLOT_COUNTS, SLOTS
from ...nodes.life import EMPTIED, ROUNDS_ASLEEP, ROUNDS_OFF
from ..coordinator.coordinator import Snapshot
from ..plan.life import with_self_discharge
from .traffic import Columns

STATES = "send", "receive", "listen", "wake", "sleep", "process", "sense"
NEEDED = [EMPTIED, ROUNDS_OFF, ROUNDS_ASLEEP, RADIO_TIMES, SLOT_COUNTS]


@np.errstate(all="ignore")
def energy_columns(snapshot: Snapshot, frames: Columns) -> Columns:
    """Return each node's energy, times and battery life, as means per trial.

    ``frames`` holds what each node has spent on sending and receiving.
    """
    blueprint, rounds = snapshot.plan.blueprint, snapshot.tally.round
    radio, settings = blueprint.communication.radio, blueprint.energy
    awake = rounds - snapshot.state[ROUNDS_OFF].mean(axis=1)
    times = _radio_times(snapshot) if blueprint.communication.access else {}
    nothing = np.zeros(len(awake))
    others = {
        "listen": radio.idle_power * times.get("listen_s", nothing),
        "wake": radio.waking_power * times.get("wake_s", nothing),
        "sleep": radio.sleep_power * times.get("sleep_s", nothing),
        "process": settings.process_power * settings.process_seconds * awake,
        "sense": settings.sense_energy * awake,
    }
    if SLOT_COUNTS in snapshot.state:
        counts = dict(zip(SLOTS, snapshot.state[SLOT_COUNTS][0].mean(axis=0).T, strict=True))
        others["listen"] += counts["idle"] * (radio.slots.idle if radio.slots else 0)
        others["wake"] += sum(counts.values()) * radio.slot_energy
        times |= {f"{name}_slots": count for name, count in counts.items()}
    energy = frames["energy_j"] + sum(others.values())
    return {
        "energy_j": energy,
        **{f"{state}_energy_j": joules for state, joules in others.items()},
        **times,
        **_life(snapshot, frames, energy, awake),
    }


def _radio_times(snapshot: Snapshot) -> Columns:
    """Return the seconds in each of the radio's states, which add up to the length of the run."""
    state, access = snapshot.state, snapshot.plan.blueprint.communication.access
    assert access is not None
    counted = dict(zip(TIMES, state[RADIO_TIMES][0].T, strict=True))  # Each is nodes × trials.
    awake = (snapshot.tally.round - state[ROUNDS_OFF]) * access.round_time
    asleep = state[ROUNDS_ASLEEP] * access.round_time
    on = counted["on"] if access.sleeps else awake
    times = {
        "send_s": counted["send"],
        "receive_s": counted["receive"],
        "listen_s": on - counted["send"] - counted["receive"],
        "wake_s": counted["wake"],
        "sleep_s": awake - on - counted["wake"] + asleep,
        "off_s": state[ROUNDS_OFF] * access.round_time - asleep,
    }
    seconds = {name: time.mean(axis=1) / SECOND for name, time in times.items()}
    return seconds | {"held_back": counted["held_back"].mean(axis=1)}


def _life(snapshot: Snapshot, frames: Columns, energy: np.ndarray, awake: np.ndarray) -> Columns:
    plan, rounds, emptied = snapshot.plan, snapshot.tally.round, snapshot.state[EMPTIED]
    communication, airtime = plan.blueprint.communication, frames["airtime_s"]
    radio, deaths = communication.radio, (emptied >= 0).sum(axis=1)
    battery = plan.blueprint.life.battery
    rounds_lived = np.where(emptied < 0, rounds, emptied).mean(axis=1)

    def lasts(joules: np.ndarray) -> np.ndarray:
        seconds = battery / joules * rounds_lived * plan.round_seconds
        seconds = with_self_discharge(seconds, plan.scenario.radio.self_discharge)
        return np.where(np.isfinite(seconds), seconds, np.nan)

    receiving = np.nan_to_num(frames["receive_energy_j"] / radio.receive_power)
    idle = np.maximum(awake * plan.round_seconds - airtime - receiving, 0)
    return {
        "channel_load": communication.hearing.around(airtime) / (rounds * plan.round_seconds),
        "duty_cycle": airtime / (rounds_lived * plan.round_seconds),
        "battery_j": np.where(np.isfinite(battery), battery, np.nan),
        "battery_life_s": lasts(energy),
        "listening_life_s": lasts(
            np.nan * idle if communication.access else energy + radio.idle_power * idle
        ),
        "off_share": snapshot.state[ROUNDS_OFF].mean(axis=1) / rounds,
        "emptied_share": deaths / emptied.shape[1],
        "emptied_at_sample": emptied.clip(0).sum(axis=1) / deaths * plan.samples_per_round,
    }
