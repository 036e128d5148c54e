"""Every built-in codec. One import adds a codec, and ``tune`` tries them in this order."""

# ruff: noqa: F401, I001
from ...support.registry import entries_among
from .contract import Codec

from .modulo import MODULO
from .uniform import UNIFORM
from .differential import DIFFERENTIAL
from .floats import FLOAT16, FLOAT32, FLOAT64
from .partial import PARTIAL
from .top_k import TOP_K
from .stochastic import STOCHASTIC

CODECS = entries_among(globals(), Codec)
