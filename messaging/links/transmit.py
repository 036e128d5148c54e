"""One round's messages on the air: first their cost, then their loss, then their delay."""

import numpy as np

from ...support.kernels.compiling import kernel
from ..inbox import Inbox, keep_own_messages
from ..ledger import Ledger
from ..message import slot_of
from .charging import charge_broadcasts, start_first_tries
from .delay import delay_messages
from .loss import lose_messages
from .model import Channel


@kernel
def transmit(channel: Channel, lengths: np.ndarray, inbox: Inbox, ledger: Ledger, n: int) -> None:
    """Put round ``n``'s messages on the air, and note when each is due or that it is lost."""
    slot = slot_of(n, lengths.shape[1])
    keep_own_messages(inbox, lengths, n)
    if not channel.framing.unicast:
        charge_broadcasts(channel, lengths, ledger, slot)
    start_first_tries(channel, lengths, inbox, ledger, n)
    lose_messages(channel, lengths, inbox, ledger, n)
    if lengths.shape[1] > 1:
        delay_messages(channel, inbox, n)
