"""Models of processors, which turn a count of multiply-adds into seconds and joules."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Processor:
    """A processor that draws ``power`` while it computes, and nothing at other times."""

    power: float  # W
    clock: float  # Hz
    cycles: float  # clock cycles for one multiply-add
    core: str | None = None  # This names the core on which an emulator can count instructions.

    def seconds(self, multiply_adds: np.ndarray) -> np.ndarray:
        return multiply_adds * self.cycles / self.clock


# Each power is a current multiplied by 3 V. The cycle counts are rough estimates, which
# docs/reference/energy.md explains.
PROCESSORS = {
    "none": Processor(0.0, math.inf, 0.0),
    "msp430": Processor(5.4e-3, 3.9e6, 1300.0),  # MSP430F1611, with floats in software
    "cortex-m4": Processor(9.9e-3, 64e6, 3.0, "cortex-m4"),  # the Cortex-M4F of an nRF52840
    "custom": Processor(math.nan, math.nan, math.nan),
}
