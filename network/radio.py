"""Radios: how bytes become frames, seconds and joules."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LoRa:
    """LoRa modulation with an explicit header and a CRC."""

    spreading_factor: int = 7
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


@dataclass(frozen=True)
class Radio:
    """A radio spends its power for as long as a frame is on the air."""

    bitrate: float
    send_power: float  # W
    receive_power: float  # W
    frame_payload: int | None = None  # the most bytes of a message in one frame
    frame_overhead: int = 0  # bytes that each frame adds
    ack_bytes: int = 0  # 0: unicast frames are neither acknowledged nor retried
    retries: int = 0
    amplifies: bool = False  # whether sending costs more with distance
    lora: LoRa | None = None

    def airtime(self, size: np.ndarray) -> np.ndarray:
        """Seconds on air for frames of ``size`` bytes, their overhead included."""
        return self.lora.airtime(size) if self.lora else 8 * size / self.bitrate

    def power_to_reach(self, lengths: np.ndarray) -> np.ndarray:
        """Watts drawn while sending over ``lengths`` metres."""
        # Free space below the crossover at 87.7 m, multipath above it: always the larger one.
        per_bit = np.maximum(10e-12 * lengths**2, 0.0013e-12 * lengths**4)
        amplifier = per_bit * self.bitrate if self.amplifies else np.zeros_like(lengths)
        return self.send_power + amplifier


RADIOS = {
    # IEEE 802.15.4 at 2.4 GHz: 6 B of PHY and 11 B of MAC a frame. 17.4 and 18.8 mA at 3 V.
    "cc2420": Radio(250e3, 0.0522, 0.0564, 116, frame_overhead=17, ack_bytes=11, retries=3),
    # The powers are round figures for a 14 dBm transceiver, not those of one chip.
    "lora": Radio(math.nan, 0.1, 0.035, 255, lora=LoRa()),
    # 50 nJ a bit each way, plus the amplifier.
    "first-order": Radio(250e3, 50e-9 * 250e3, 50e-9 * 250e3, amplifies=True),
    "ideal": Radio(math.inf, 0.0, 0.0),
    "custom": Radio(math.nan, math.nan, math.nan),
}
