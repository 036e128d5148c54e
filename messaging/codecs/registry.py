"""The registry of built-in codecs.

To add a codec, import it here. ``tune`` tries the codecs in the order of the imports.
"""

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
