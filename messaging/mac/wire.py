"""What passes between a group and the medium's host, as words of eight bytes.

A report and an answer each begin as a bundle does, with their size and the round (uint32 each).
A report then has each lane's message length, or SILENT or OFF. An answer has a word that says
whether the medium is still busy, then three floats for each lane (see ``TOTALS``), and then one
word for each *outcome*: what became of one message on one path.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ..communication import Communication

WORD = 8
REPORT_HEAD, BUSY_WORD, ANSWER_HEAD = 1, 1, 2
# Since the start of the run. The energy is what the radio has spent beyond its resting state.
TOTALS = "air_bytes", "energy_j", "routed_bytes"
AIR_TOTAL, ENERGY_TOTAL, ROUTED_TOTAL = range(len(TOTALS))

# In one phase a path can hear of the message being sent, the one that waits, and a new one.
_OUTCOMES_PER_PATH = 3


def answer_words(communication: Communication, owners: np.ndarray, trials: int) -> np.ndarray:
    """For each group, the most words that its answer can have."""
    receivers = np.concatenate(
        [communication.network.receivers[k.heard_on] for k in communication.kinds]
    )
    lanes = np.bincount(owners) * trials
    paths = np.bincount(owners[receivers], minlength=len(lanes)) * trials
    return ANSWER_HEAD + len(TOTALS) * lanes + _OUTCOMES_PER_PATH * paths


@inlined
def head(words: int, n: int) -> int:
    return words * WORD | n << 32


@inlined
def words_in(first_word: int) -> int:
    return (first_word & 0xFFFFFFFF) // WORD


@inlined
def pack_outcome(path: int, kind: int, age: int, outcome: int) -> int:
    """``path`` counts over the whole network's links and the group's trials."""
    return path << 24 | kind << 16 | age << 4 | outcome


@inlined
def unpack_outcome(word: int) -> tuple[int, int, int, int]:
    return word >> 24, word >> 16 & 0xFF, word >> 4 & 0xFFF, word & 0xF
