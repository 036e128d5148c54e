"""The registry of built-in protocols.

To add a protocol, import it here. The first one is the default.
"""

# ruff: noqa: F401, I001
from ...support.registry import entries_among
from .contract import Protocol

from .strategies import ATC, CTA, CONSENSUS
from .fusion import FUSION
from .data_exchange import DATA_EXCHANGE
from .exact_diffusion import EXACT_DIFFUSION
from .gradient_tracking import GRADIENT_TRACKING
from .actc import ACTC
from .event_triggered import EVENT_TRIGGERED
from .trimmed_mean import TRIMMED_MEAN

PROTOCOLS = entries_among(globals(), Protocol)
