"""Models of radios, which turn bytes into frames, seconds and joules."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

LORA_DUTY_CYCLE = 0.01  # In most of the EU868 band, a node may send for this share of the time.
LORA_FRAME_BYTES = 255  # This is the largest value of a frame's length field.
LORA_DWELL_TIME = 0.4  # In the US, a frame may stay on one channel for this many seconds.
LORA_STEP_DB = 2.6  # Each step of the spreading factor gains this much sensitivity.
IEEE_FRAME_BYTES = 133  # A frame has up to 127 bytes, and the PHY adds 6.
TSCH_HEADER_BYTES = 12  # Long addresses and security add this many bytes to a frame.
# This is the energy to send or to receive one bit, without the amplifier.
FIRST_ORDER_JOULES = 50e-9


@dataclass(frozen=True)
class LoRa:
    """LoRa modulation with an explicit header and a CRC."""

    spreading_factor: int | np.ndarray = 7  # This is one value for all nodes, or one for each node.
    bandwidth: float = 125e3  # Hz
    coding_rate: int = 5  # The values 5 to 8 stand for the rates 4/5 to 4/8.
    preamble: int = 8  # symbols

    def airtime(self, size: np.ndarray) -> np.ndarray:
        """Return the seconds on air for ``size`` bytes, by the formula in Semtech's AN1200.13."""
        factor = self.spreading_factor
        symbol = 2**factor / self.bandwidth
        low_rate = symbol > 0.016  # Such long symbols require the low data rate optimisation.
        blocks = np.ceil((8 * size - 4 * factor + 44) / (4 * (factor - 2 * low_rate)))
        return (self.preamble + 12.25 + np.maximum(blocks, 0) * self.coding_rate) * symbol


class SlotEnergies(NamedTuple):
    """The energy of a TSCH slot in joules, for each thing that the radio may do in the slot."""

    unicast_sent: float = 0.0
    broadcast_sent: float = 0.0
    unicast_received: float = 0.0
    broadcast_received: float = 0.0
    idle: float = 0.0


@dataclass(frozen=True)
class Radio:
    """A radio that draws a fixed power in each of its states."""

    bitrate: float
    send_power: float  # W
    receive_power: float  # W
    frame_payload: int | None = None  # One frame carries at most this many bytes of a message.
    frame_overhead: int = 0  # bytes that each frame adds
    ack_bytes: int = 0  # With 0, unicast frames are neither acknowledged nor retried.
    retries: int = 0
    amplifies: bool = False  # If this is true, sending costs more over a longer distance.
    lora: LoRa | None = None
    # W while it listens between frames; None means ``receive_power``
    listen_power: float | None = None
    sleep_power: float = 0.0
    wake_time: float = 0.0  # seconds to go from sleep to listening
    wake_power: float | None = None  # W while it wakes; None means the power of listening
    # Each TSCH slot in which the radio is on costs this many joules on top of the radio's own
    # energy.
    slot_energy: float = 0.0
    # This is set for a model that gives an energy for each slot in place of powers.
    slots: SlotEnergies | None = None

    @property
    def idle_power(self) -> float:
        """The watts that the radio draws while it listens and no frame arrives."""
        return self.receive_power if self.listen_power is None else self.listen_power

    @property
    def waking_power(self) -> float:
        return self.idle_power if self.wake_power is None else self.wake_power

    def airtime(self, size: np.ndarray, senders: np.ndarray) -> np.ndarray:
        """Return the seconds on air for these senders' frames. ``size`` includes the overhead."""
        if not self.lora:
            return 8 * size / self.bitrate + np.zeros(np.shape(senders))
        factors = self.lora.spreading_factor
        own = (
            factors[senders] if isinstance(factors, np.ndarray) else np.full_like(senders, factors)
        )
        return replace(self.lora, spreading_factor=own).airtime(size)

    def rates(self, nodes: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each node's data rate, and one node that uses each rate.

        The fastest rate has the index 0.
        """
        if self.lora and isinstance(self.lora.spreading_factor, np.ndarray):
            _, some, rates = np.unique(self.lora.spreading_factor, True, True)
            return rates, some
        return np.zeros(nodes, np.int64), np.zeros(1, np.int64)

    def power_to_reach(self, lengths: np.ndarray) -> np.ndarray:
        """Return the watts that the radio draws while it sends over ``lengths`` metres."""
        # The free-space model applies below the crossover at 87.7 m, and the multipath model above
        # it. In both ranges, the model that applies is the one that gives the larger energy.
        # This avoids ``**``, because NumPy's power function rounds differently on different
        # processors.
        squares = lengths * lengths
        per_bit = np.maximum(10e-12 * squares, 0.0013e-12 * (squares * squares))
        amplifier = per_bit * self.bitrate if self.amplifies else np.zeros_like(lengths)
        return self.send_power + amplifier


def _ieee(send: float, receive: float, **figures: Any) -> Radio:
    """Return an IEEE 802.15.4 radio at 2.4 GHz, whose frames have 6 B of PHY and 11 B of MAC."""
    return Radio(250e3, send, receive, 116, frame_overhead=17, ack_bytes=11, retries=3, **figures)


def _lora(send: float, receive: float, **figures: Any) -> Radio:
    figures |= {"lora": LoRa(), "slot_energy": 3.6e-6}
    return Radio(math.nan, send, receive, LORA_FRAME_BYTES, **figures)


def first_order(bitrate: float) -> Radio:
    """Return the first-order radio model at this bit rate.

    The model is defined in joules per bit, so its powers are proportional to the bit rate.
    """
    power = FIRST_ORDER_JOULES * bitrate
    return Radio(bitrate, power, power, amplifies=True)


# Each power is a current multiplied by 3 V. docs/reference/energy.md lists the currents, and says
# which of them are rough.
RADIOS = {
    "cc2420": _ieee(
        0.0522, 0.0564, sleep_power=60e-6, wake_time=1.6e-3, wake_power=1.29e-3, slot_energy=12.8e-6
    ),
    "nrf52840": _ieee(0.0192, 0.01959, sleep_power=9.48e-6, wake_time=40e-6, slot_energy=7.5e-6),
    "6tisch": _ieee(0.0, 0.0, slots=SlotEnergies(163.5e-6, 148.5e-6, 97.8e-6, 67.8e-6, 19.2e-6)),
    "sx1276": _lora(0.087, 0.0345, sleep_power=0.6e-6, wake_time=1e-3),  # at +13 dBm
    "sx1262": _lora(0.27, 0.0138, sleep_power=1.8e-6, wake_time=0.34e-3),  # at +14 dBm
    # These are round figures for a 14 dBm transceiver, and do not describe a particular chip.
    "lora": _lora(0.1, 0.035, sleep_power=1e-6, wake_time=1e-3),
    "first-order": first_order(250e3),
    "ideal": Radio(math.inf, 0.0, 0.0),
    "custom": Radio(math.nan, math.nan, math.nan),
}
