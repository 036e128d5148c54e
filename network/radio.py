"""Radios: how bytes become frames, seconds and joules."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

LORA_DUTY_CYCLE = 0.01  # the share of time that a node may send in most of the EU868 band
LORA_FRAME_BYTES = 255  # the most that a frame's length field can say
LORA_DWELL_TIME = 0.4  # s: the longest that a frame may stay on one channel in the US
LORA_STEP_DB = 2.6  # the sensitivity that each step of the spreading factor gains
IEEE_FRAME_BYTES = 133  # 127, and 6 of the PHY
TSCH_HEADER_BYTES = 12  # that long addresses and security add to a frame
FIRST_ORDER_JOULES = 50e-9  # for each bit, each way, apart from the amplifier


@dataclass(frozen=True)
class LoRa:
    """LoRa modulation with an explicit header and a CRC."""

    spreading_factor: int | np.ndarray = 7  # for all nodes, or for each
    bandwidth: float = 125e3  # Hz
    coding_rate: int = 5  # 4/5 to 4/8
    preamble: int = 8  # symbols

    def airtime(self, size: np.ndarray) -> np.ndarray:
        """Seconds on air for ``size`` bytes, by the formula of Semtech's note AN1200.13."""
        factor = self.spreading_factor
        symbol = 2**factor / self.bandwidth
        low_rate = symbol > 0.016  # the optimisation that such long symbols require
        blocks = np.ceil((8 * size - 4 * factor + 44) / (4 * (factor - 2 * low_rate)))
        return (self.preamble + 12.25 + np.maximum(blocks, 0) * self.coding_rate) * symbol


class SlotEnergies(NamedTuple):
    """The joules of a TSCH slot, by what the radio does in it."""

    unicast_sent: float = 0.0
    broadcast_sent: float = 0.0
    unicast_received: float = 0.0
    broadcast_received: float = 0.0
    idle: float = 0.0


@dataclass(frozen=True)
class Radio:
    """A radio spends a state's power for as long as it is in that state."""

    bitrate: float
    send_power: float  # W
    receive_power: float  # W
    frame_payload: int | None = None  # the most bytes of a message in one frame
    frame_overhead: int = 0  # bytes that each frame adds
    ack_bytes: int = 0  # 0: unicast frames are neither acknowledged nor retried
    retries: int = 0
    amplifies: bool = False  # whether sending costs more with distance
    lora: LoRa | None = None
    listen_power: float | None = None  # W between frames, if not that of receiving
    sleep_power: float = 0.0
    wake_time: float = 0.0  # s from sleep to listening
    wake_power: float | None = None  # W meanwhile, if not that of listening
    slot_energy: float = 0.0  # J beyond the radio's own, in each TSCH slot in which it is on
    slots: SlotEnergies | None = None  # for a model that charges by the slot, and has no powers

    @property
    def idle_power(self) -> float:
        """Watts drawn while it listens and no frame comes."""
        return self.receive_power if self.listen_power is None else self.listen_power

    @property
    def waking_power(self) -> float:
        return self.idle_power if self.wake_power is None else self.wake_power

    def airtime(self, size: np.ndarray, senders: np.ndarray) -> np.ndarray:
        """Seconds on air for frames of ``size`` bytes with their overhead, from these senders."""
        if not self.lora:
            return 8 * size / self.bitrate + np.zeros(np.shape(senders))
        factors = self.lora.spreading_factor
        own = (
            factors[senders] if isinstance(factors, np.ndarray) else np.full_like(senders, factors)
        )
        return replace(self.lora, spreading_factor=own).airtime(size)

    def rates(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """Each node's data rate, counted from the fastest, and a node that has each rate."""
        if self.lora and isinstance(self.lora.spreading_factor, np.ndarray):
            _, some, rates = np.unique(self.lora.spreading_factor, True, True)
            return rates, some
        return np.zeros(nodes, np.int64), np.zeros(1, np.int64)

    def power_to_reach(self, lengths: np.ndarray) -> np.ndarray:
        """Watts drawn while sending over ``lengths`` metres."""
        # Free space below the crossover at 87.7 m, multipath above it: always the larger one.
        squares = lengths * lengths  # NumPy's powers round differently on different processors
        per_bit = np.maximum(10e-12 * squares, 0.0013e-12 * (squares * squares))
        amplifier = per_bit * self.bitrate if self.amplifies else np.zeros_like(lengths)
        return self.send_power + amplifier


def _ieee(send: float, receive: float, **figures: Any) -> Radio:
    """IEEE 802.15.4 at 2.4 GHz: 6 B of PHY and 11 B of MAC a frame."""
    return Radio(250e3, send, receive, 116, frame_overhead=17, ack_bytes=11, retries=3, **figures)


def _lora(send: float, receive: float, **figures: Any) -> Radio:
    figures |= {"lora": LoRa(), "slot_energy": 3.6e-6}
    return Radio(math.nan, send, receive, LORA_FRAME_BYTES, **figures)


def first_order(bitrate: float) -> Radio:
    """This model is given in joules a bit, so its powers follow the bit rate."""
    power = FIRST_ORDER_JOULES * bitrate
    return Radio(bitrate, power, power, amplifies=True)


# Powers are currents at 3 V. docs/guides/energy.md has those currents, and says which are rough.
RADIOS = {
    "cc2420": _ieee(
        0.0522, 0.0564, sleep_power=60e-6, wake_time=1.6e-3, wake_power=1.29e-3, slot_energy=12.8e-6
    ),
    "nrf52840": _ieee(0.0192, 0.01959, sleep_power=9.48e-6, wake_time=40e-6, slot_energy=7.5e-6),
    "6tisch": _ieee(0.0, 0.0, slots=SlotEnergies(163.5e-6, 148.5e-6, 97.8e-6, 67.8e-6, 19.2e-6)),
    "sx1276": _lora(0.087, 0.0345, sleep_power=0.6e-6, wake_time=1e-3),  # at +13 dBm
    "sx1262": _lora(0.27, 0.0138, sleep_power=1.8e-6, wake_time=0.34e-3),  # at +14 dBm
    # Round figures for a 14 dBm transceiver, not those of one chip.
    "lora": _lora(0.1, 0.035, sleep_power=1e-6, wake_time=1e-3),
    "first-order": first_order(250e3),
    "ideal": Radio(math.inf, 0.0, 0.0),
    "custom": Radio(math.nan, math.nan, math.nan),
}
