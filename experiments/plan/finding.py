"""A finding is one line of the output of ``check``, which says whether a scenario fits."""

import math
from typing import NamedTuple

# Above this share of the channel's time, a protocol loses many frames. Pure ALOHA can never carry
# more than 1/2e.
MOST_LOAD = {"none": 1.0, "csma": 0.5, "aloha": 0.18}


class Finding(NamedTuple):
    name: str
    figure: str
    mend: str = ""  # The remedy. It is empty if the scenario fits.
    # The traffic would fit if the exchange's turns were this many times rarer.
    slowing: float = 1.0
    caveat: str = ""  # Words that are added if the scenario fits.

    def __str__(self) -> str:
        return (
            f"{self.figure}; {self.mend}" if self.mend else f"{self.figure}: it fits{self.caveat}"
        )


def cut(value: float) -> str:
    """Return the value as text, rounded down to two significant digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit + 1e-9) * unit:g}"
