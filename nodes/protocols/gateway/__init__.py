"""What a gateway collects, with the nodes' part and the gateway's own. The first is the default."""

from .estimates import REPORT, WEIGHTS
from .samples import SAMPLES
from .statistics import STATISTICS

COLLECTIONS = {each.name: each for each in (REPORT, WEIGHTS, STATISTICS, SAMPLES)}

__all__: list[str] = []
