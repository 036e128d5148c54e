"""The radio that a scenario describes."""

from dataclasses import replace

from ...network.radio import IEEE_FRAME_BYTES, LORA_FRAME_BYTES, RADIOS, LoRa, Radio, first_order
from ...support.errors import InputError, warn
from ..scenario.sections import RadioSection
from .names import with_figures_of


def build_radio(section: RadioSection) -> Radio:
    model = RADIOS[section.model]
    if model.amplifies and section.bitrate:
        model = first_order(section.bitrate)
    radio = with_figures_of(section, model)
    if not radio.lora:
        return radio
    rate = int(section.coding_rate[-1])
    lora = LoRa(section.spreading_factor, section.bandwidth, rate, section.preamble)
    room = LORA_FRAME_BYTES - radio.frame_overhead
    return replace(radio, lora=lora, frame_payload=min(radio.frame_payload or room, room))


def check_frames(section: RadioSection, message_bytes: int) -> None:
    """Hold the section's frame sizes against what the model's standard allows."""
    model, radio = RADIOS[section.model], build_radio(section)
    if model.frame_payload is None:
        return
    most = LORA_FRAME_BYTES if radio.lora else IEEE_FRAME_BYTES
    limit, room = f"a frame of {section.model} has at most {most} B", most - radio.frame_overhead
    if radio.lora and (room < 1 or radio.ack_bytes > most):
        raise InputError(f"{limit}; lower radio.{'frame_overhead' if room < 1 else 'ack_bytes'}")
    if radio.lora and min(message_bytes, section.frame_payload or 0) > room:
        warn(f"radio.frame_payload: {limit} with its overhead, so each carries {room} B")
    elif (size := min(message_bytes, radio.frame_payload or 0) + radio.frame_overhead) > most:
        warn(f"{limit}, but these have {size} B; lower radio.frame_payload or frame_overhead")
