"""One line of what ``check`` says about whether a scenario fits."""

import math
from typing import NamedTuple

# The load beyond which a protocol loses much. Pure ALOHA can never carry more than 1/2e.
MOST_LOAD = {"none": 1.0, "csma": 0.5, "aloha": 0.18}


class Finding(NamedTuple):
    name: str
    figure: str
    mend: str = ""  # none if it fits
    slowing: float = 1.0  # it would fit if the exchange's turns were so many times rarer
    caveat: str = ""  # if it fits

    def __str__(self) -> str:
        return (
            f"{self.figure}; {self.mend}" if self.mend else f"{self.figure}: it fits{self.caveat}"
        )


def cut(value: float) -> str:
    """Rounded down to two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit + 1e-9) * unit:g}"
