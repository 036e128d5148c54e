"""MD-NSAF and MD-NMSAF: the normalised direction over the subbands of a filter bank."""

from dataclasses import replace

from .contract import Algorithm, Theory
from .huber import HUBER
from .nlms import NORMALISED, normalised_operations
from .rows import SUBBAND_ROWS

MD_NSAF = Algorithm(
    "md-nsaf", SUBBAND_ROWS, NORMALISED, normalised_operations, theory=Theory.ALWAYS
)
MD_NMSAF = replace(MD_NSAF, name="md-nmsaf", score=HUBER)
