"""The registry of built-in algorithms.

To add an algorithm, import it here. ``cost`` lists the algorithms in the order of the imports.
"""

# ruff: noqa: F401, I001
from ...support.registry import entries_among
from .contract import Algorithm

from .lms import MD_LMS
from .nlms import MD_NLMS
from .projection import MD_APA, MD_APM, MD_APMCC
from .subband import MD_NSAF, MD_NMSAF
from .sign import MD_SIGN
from .rls import MD_RLS

ALGORITHMS = entries_among(globals(), Algorithm)
