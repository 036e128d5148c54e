"""In which round a message arrives."""

from ...support.kernels.compiling import kernel
from ...support.kernels.streams import draw, uniform
from ..inbox import Inbox
from ..message import slot_of
from .arrays import Channel


@kernel
def delay_messages(channel: Channel, inbox: Inbox, n: int) -> None:
    """Give each of round ``n``'s messages its delay. None overtakes an earlier one on its link."""
    slot = slot_of(n, inbox.due.shape[1])
    for path in range(len(channel.streams)):
        in_flight = inbox.due[inbox.lanes + path]
        if in_flight[slot] == n:
            least, most = channel.delay[path, 0], channel.delay[path, 1]
            due = n + least + int(uniform(draw(channel.streams[path], n), 0) * (most - least + 1))
            for earlier in in_flight:
                due = max(due, earlier)
            in_flight[slot] = due
