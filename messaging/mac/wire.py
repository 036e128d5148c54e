"""The format of the reports and answers that pass between a group and the medium's host.

Both consist of words of eight bytes. Like a bundle, each begins with its size and the round, as a
uint32 each. A report then has each lane's message length, or SILENT or OFF.

An answer has a word that says whether the medium is still busy, then three floats for each lane
(see ``TOTALS``), and then one word for each *outcome*. An outcome says what became of one message
on one path.
"""

import numpy as np

from ...support.kernels.compiling import inlined
from ..communication import Communication

WORD = 8
REPORT_HEAD, BUSY_WORD, ANSWER_HEAD = 1, 1, 2
# These totals count from the start of the run. The energy is what the radio has spent beyond its
# resting state.
TOTALS = "air_bytes", "energy_j", "routed_bytes"
AIR_TOTAL, ENERGY_TOTAL, ROUTED_TOTAL = range(len(TOTALS))

# In one phase, a path can get outcomes for three messages: the one being sent, the one that waits,
# and a new one.
_OUTCOMES_PER_PATH = 3


def answer_words(communication: Communication, owners: np.ndarray, trials: int) -> np.ndarray:
    """Return the greatest number of words that each group's answer can have."""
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
    """Return an outcome as one word.

    ``path`` is numbered over the links of the whole network and the trials of the group.
    """
    return path << 24 | kind << 16 | age << 4 | outcome


@inlined
def unpack_outcome(word: int) -> tuple[int, int, int, int]:
    return word >> 24, word >> 16 & 0xFF, word >> 4 & 0xFFF, word & 0xF
