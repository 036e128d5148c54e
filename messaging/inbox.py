"""Receiving: what each path has decoded."""

from typing import NamedTuple

import numpy as np

from .codecs import builtin
from .codecs.codec import Decoder
from .compiled.kernels import kernel
from .ledger import UNDECODABLE
from .message import HEADER_BYTES
from .outbox import Air, Coding


class Inbox(NamedTuple):
    """One decoder a row: first each own lane's, for its own messages, then each path's.

    A sender decodes its own messages to know what its neighbours will make of them.
    """

    senders: np.ndarray  # lanes
    receivers: np.ndarray  # lanes; those of guests decode in their own group
    lanes: int  # own lanes, and so the row of the first path
    due: np.ndarray  # rows × slots: the round in which a slot's message arrives, or −1
    values: np.ndarray  # rows × taps, as last decoded; NaN for a value that was not carried
    expected: np.ndarray  # rows × 1: see Decoder
    fresh: np.ndarray  # whether the row decoded a message in this round


@kernel
def decode(
    coding: Coding, inbox: Inbox, air: Air, own: np.ndarray, links: np.ndarray, n: int
) -> None:
    """Decode the messages that arrive in round ``n``, oldest first."""
    slots = air.lengths.shape[1]
    for age in range(slots - 1, -1, -1):
        slot = (n - age) % slots
        for row in range(len(inbox.senders)):
            sender, receiver = inbox.senders[row], inbox.receivers[row]
            if inbox.due[row, slot] != n or receiver >= inbox.lanes:
                continue
            payload = air.messages[sender, slot][HEADER_BYTES : air.lengths[sender, slot]]
            decoder = Decoder(inbox.values[row], inbox.expected[row], own[receiver], coding.codes)
            valid = builtin.is_valid(coding.codec, payload, coding.codes)
            inbox.fresh[row] = valid and builtin.decode(coding.codec, payload, decoder)
            if not inbox.fresh[row] and row >= inbox.lanes:
                links[row - inbox.lanes, UNDECODABLE] += 1
