"""Builds a scenario's radio: its figures, its frames, and how far each node reaches."""

from dataclasses import replace

import numpy as np

from ...network import radio as radios
from ...network.radio import IEEE_FRAME_BYTES, LORA_FRAME_BYTES, RADIOS, LoRa, Radio, first_order
from ...support.errors import InputError, warn
from ..scenario.hardware import RadioSection
from ..scenario.scenario import Scenario
from .names import in_node_order, with_figures_of

_FACTOR_KEY, _LOWEST_FACTOR = "radio.spreading_factor", 7


def build_radio(section: RadioSection) -> Radio:
    """Return the radio, without the parts that depend on the nodes or the access protocol."""
    model = RADIOS[section.model]
    if model.amplifies and section.bitrate:
        model = first_order(section.bitrate)
    radio = with_figures_of(section, model)
    if not radio.lora:
        return radio
    given = section.spreading_factor
    factor = max(given.values(), default=_LOWEST_FACTOR) if isinstance(given, dict) else given
    lora = LoRa(factor, section.bandwidth, int(section.coding_rate[-1]), section.preamble)
    room = LORA_FRAME_BYTES - radio.frame_overhead
    return replace(radio, lora=lora, frame_payload=min(radio.frame_payload or room, room))


def radio_of_nodes(scenario: Scenario, ids: list[str]) -> Radio:
    section, radio = scenario.radio, build_radio(scenario.radio)
    is_slotted = scenario.access.protocol == "tsch" and not scenario.algorithm.has_centres
    if radio.slots and not is_slotted:
        raise InputError(
            f"radio.model {section.model!r} gives its energy per slot, so it needs "
            'access.protocol = "tsch" and cannot have a fusion centre; change those settings, or '
            "choose another radio"
        )
    if radio.lora:
        _warn_of_fixed_reach(scenario)
        if isinstance(section.spreading_factor, dict):
            factors = np.array(in_node_order(section.spreading_factor, ids, _FACTOR_KEY))
            return replace(radio, lora=replace(radio.lora, spreading_factor=factors))
    elif is_slotted and radio.frame_overhead and section.frame_overhead is None:
        overhead = radio.frame_overhead + radios.TSCH_HEADER_BYTES
        payload = section.frame_payload or IEEE_FRAME_BYTES - overhead
        return replace(radio, frame_overhead=overhead, frame_payload=payload)
    return radio


def reach_gains(scenario: Scenario, ids: list[str]) -> np.ndarray:
    """Return the factor by which each node's spreading factor multiplies ``links.reach``."""
    links, given = scenario.links, scenario.radio.spreading_factor
    base = links.reach_spreading_factor or _LOWEST_FACTOR * isinstance(given, dict)
    if not (base and RADIOS[scenario.radio.model].lora):
        return np.ones(len(ids))
    per_step = radios.LORA_STEP_DB / (10 * links.path_loss_exponent)
    factors = in_node_order(given, ids, _FACTOR_KEY)
    return np.array([10 ** (per_step * (factor - base)) for factor in factors])


def _warn_of_fixed_reach(scenario: Scenario) -> None:
    links, given = scenario.links, scenario.radio.spreading_factor
    if isinstance(given, dict) and links.reach is None:
        warn(
            f"{_FACTOR_KEY} sets only the airtime here; to make it affect the loss too, give "
            "links.reach"
        )
    is_raised = isinstance(given, int) and given > _LOWEST_FACTOR
    if is_raised and links.reach and not links.reach_spreading_factor:
        warn(
            f"links.reach is assumed to be the same at any {_FACTOR_KEY}, so a lower factor seems "
            "to save energy at no cost; set links.reach_spreading_factor to the factor at which "
            "the reach holds"
        )


def check_frames(section: RadioSection, radio: Radio, message_bytes: int) -> None:
    """Check the section's frame sizes against the limits of the radio's standard."""
    if RADIOS[section.model].frame_payload is None:
        return
    most = LORA_FRAME_BYTES if radio.lora else IEEE_FRAME_BYTES
    limit, room = f"a frame of {section.model} has at most {most} B", most - radio.frame_overhead
    if radio.lora and (room < 1 or radio.ack_bytes > most):
        raise InputError(f"{limit}; lower radio.{'frame_overhead' if room < 1 else 'ack_bytes'}")
    if radio.lora and min(message_bytes, section.frame_payload or 0) > room:
        warn(f"radio.frame_payload: {limit} including its overhead, so each frame carries {room} B")
    elif (size := min(message_bytes, radio.frame_payload or 0) + radio.frame_overhead) > most:
        warn(
            f"{limit}, but these frames have {size} B; lower radio.frame_payload or "
            "radio.frame_overhead"
        )
