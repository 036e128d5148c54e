"""The things that a gateway can collect, each with a part for the nodes and one for the gateway.

The first entry is the default.
"""

from .estimates import REPORT, WEIGHTS
from .samples import SAMPLES
from .statistics import STATISTICS

COLLECTIONS = {each.name: each for each in (REPORT, WEIGHTS, STATISTICS, SAMPLES)}

__all__: list[str] = []
