"""In which round a message arrives."""

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.streams import draw, uniform
from ..inbox import UNDECIDED, Inbox
from ..message import slot_of
from .model import Channel


@inlined
def delay_message(channel: Channel, inbox: Inbox, path: int, sent: int) -> None:
    """Add the link's delay to the message of round ``sent``. It overtakes no earlier one."""
    in_flight, slot = inbox.due[inbox.lanes + path], slot_of(sent, inbox.due.shape[1])
    least, most = channel.delay[path, 0], channel.delay[path, 1]
    jitter = int(uniform(draw(channel.streams[path], sent), 0) * (most - least + 1))
    due = in_flight[slot] + least + jitter
    for earlier in in_flight:
        due = max(due, earlier if earlier != UNDECIDED else -1)
    in_flight[slot] = due
    inbox.last_due[slot] = max(inbox.last_due[slot], due)


@kernel
def delay_messages(channel: Channel, inbox: Inbox, n: int) -> None:
    """Give each of round ``n``'s messages its delay."""
    slot = slot_of(n, inbox.due.shape[1])
    for path in range(len(channel.streams)):
        if inbox.due[inbox.lanes + path, slot] == n:
            delay_message(channel, inbox, path, n)
