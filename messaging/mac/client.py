"""A group's side of the medium, which reports the group's messages and takes their outcomes."""

from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel, call
from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import read
from ...support.kernels.structs import Structs
from ..communication import Communication
from ..group_links import GroupLinks
from ..inbox import UNDECIDED, Inbox, keep_own_messages
from ..ledger import CAUSES, DELIVERED, LOSSES, Ledger, book
from ..links.charging import message_count
from ..links.model import Channel
from ..links.transmit import delay_message
from ..message import OFF, SILENT, slot_of
from .wire import (
    ANSWER_HEAD,
    BUSY_WORD,
    REPORT_HEAD,
    TOTALS,
    WORD,
    head,
    unpack_outcome,
    words_in,
)

# Each path counts its losses by cause, and then the messages received after their own round.
OUTCOMES, OUTCOME_COUNTS = (*CAUSES, "late"), "outcomes"
IS_BUSY, IS_DAMAGED = range(2)


class Traffic(NamedTuple):
    """The parts of one kind of message's exchange that the medium needs."""

    lengths: np.ndarray
    channel: Channel
    inbox: Inbox
    ledger: Ledger
    outcomes: np.ndarray
    has_delay: bool


class ClientArrays(NamedTuple):
    traffic: Any  # This has each kind's ``Traffic``, at the kind's number minus one.
    awake: np.ndarray
    first_paths: np.ndarray  # kinds × links of the network: the link's first path, or −1
    trials: int
    report: np.ndarray
    answer: np.ndarray
    totals: np.ndarray
    flags: np.ndarray
    serve: BoundKernel  # This runs the host directly, if this group is the only one.


class Client(NamedTuple):
    """The part of the medium that the round calls.

    Both kernels take the kind of message, whether that kind has a turn, and the round's number.
    """

    kinds: int  # This has a bit for each kind of message that goes over the medium.
    # If this is true, the round must swap data with other groups between the two kernels.
    has_remote_groups: bool
    # The flag at IS_BUSY says whether a phase without a turn also needs the medium.
    flags: np.ndarray
    totals: np.ndarray  # lanes × TOTALS, with no rows if there is no medium
    report: BoundKernel
    take_answer: BoundKernel


def no_client() -> Client:
    return Client(
        kinds=0,
        has_remote_groups=False,
        flags=np.zeros(2, bool),
        totals=np.zeros((0, len(TOTALS))),
        report=NO_KERNEL,
        take_answer=NO_KERNEL,
    )


def make_traffic(
    links: GroupLinks, lengths: np.ndarray, channel: Channel, inbox: Inbox, ledger: Ledger
) -> Traffic:
    outcomes = links.by_path(OUTCOME_COUNTS, len(OUTCOMES), dtype=np.int64, columns=OUTCOMES)
    return Traffic(
        lengths=lengths,
        channel=channel,
        inbox=inbox,
        ledger=ledger,
        outcomes=outcomes,
        has_delay=bool(channel.delay.any()),
    )


def make_client(
    communication: Communication,
    links: dict[int, GroupLinks],
    traffic: dict[int, Traffic],
    awake: np.ndarray,
    allocator: Allocator,
    words: tuple[np.ndarray, np.ndarray],
    serve: BoundKernel,
) -> Client:
    """Return a group's client. ``words`` has the buffers for the report and for the answer."""
    assert communication.medium is not None
    trials = len(allocator.layout.trials)
    first_paths = np.full((len(links), len(communication.network.senders)), -1)
    for place, each in enumerate(links.values()):
        first_paths[place, each.numbers] = trials * np.arange(len(each.numbers))
    totals = allocator.by_portion("radio_totals", allocator.own, len(TOTALS), columns=TOTALS)
    flags = np.array([True, False])  # The medium counts as busy until the first answer comes.
    # Outcomes arrive in no particular order, so ``first_paths`` is stored as int32 to help it stay
    # in the processor's cache.
    report, answer = words
    arrays = ClientArrays(
        traffic=Structs(traffic.values()),
        awake=awake,
        first_paths=first_paths.astype(np.int32),
        trials=trials,
        report=report,
        answer=answer,
        totals=totals,
        flags=flags,
        serve=serve,
    )
    return Client(
        kinds=sum(1 << kind for kind in communication.medium.phases),
        has_remote_groups=bool(allocator.layout.owners.any()),
        flags=flags,
        totals=totals,
        report=BoundKernel(_report, arrays),
        take_answer=BoundKernel(_take_answer, arrays),
    )


@inlined
def is_needed(client: Client, kind: int, is_turn: bool) -> bool:
    """Return whether this phase needs the medium. Every group reaches the same answer."""
    return client.kinds >> kind & 1 > 0 and (is_turn or client.flags[IS_BUSY])


def _report(client: ClientArrays, kind: int, is_turn: int, n: int) -> None:
    # Routed messages are not in the report, because the post carries them.
    has_messages = is_turn and kind <= len(client.traffic)
    lengths = client.traffic[kind - 1 if has_messages else 0].lengths
    slot, report = slot_of(n, lengths.shape[1]), client.report
    report[0] = head(len(report), n)
    for lane in range(len(client.totals)):
        silence = SILENT if client.awake[lane] else OFF
        report[REPORT_HEAD + lane] = lengths[lane, slot] if has_messages else silence
    call(client.serve, kind, is_turn, n)


def _take_answer(client: ClientArrays, kind: int, is_turn: int, n: int) -> None:
    answer, totals = client.answer, client.totals
    first, last = ANSWER_HEAD + totals.size, words_in(answer[0])
    client.flags[IS_DAMAGED] = not (first <= last <= len(answer) and answer[0] == head(last, n))
    if client.flags[IS_DAMAGED]:
        return
    if is_turn and kind <= len(client.traffic):
        _count_messages(client.traffic[kind - 1], n)
    client.flags[IS_BUSY] = answer[BUSY_WORD]
    for lane in range(len(totals)):
        for total in range(len(TOTALS)):
            place = WORD * (ANSWER_HEAD + len(TOTALS) * lane + total)
            totals[lane, total] = read(answer, place, np.float64)
    for word in answer[first:last]:
        client.flags[IS_DAMAGED] |= not _take_outcome(client, word, kind, n)


@kernel
def _count_messages(traffic: Traffic, n: int) -> None:
    """Book the messages of round ``n`` as sent. The medium books any frames that carry them."""
    lengths, inbox, ledger = traffic.lengths, traffic.inbox, traffic.ledger
    slot, unicast = slot_of(n, lengths.shape[1]), traffic.channel.framing.unicast
    keep_own_messages(inbox, lengths, n)
    for lane in range(0 if unicast else inbox.lanes):
        if lengths[lane, slot] > SILENT:
            book(ledger.nodes, lane, message_count(lengths[lane, slot]))
    for path in range(len(ledger.links)):
        row = inbox.lanes + path
        sender = inbox.senders[row]
        if lengths[sender, slot] > SILENT:
            inbox.due[row, slot] = UNDECIDED
            book(ledger.links, path, message_count(lengths[sender, slot]))
            if unicast:
                book(ledger.nodes, sender, message_count(lengths[sender, slot]))


@inlined
def _take_outcome(client: ClientArrays, word: int, phase_kind: int, n: int) -> bool:
    """Make a message due, or count its loss. Return whether the outcome's word was valid."""
    network_path, kind, age, outcome = unpack_outcome(word)
    link, trial = divmod(np.uint32(network_path), np.uint32(client.trials))
    kinds, links = client.first_paths.shape
    if not (0 < kind <= kinds and link < links and client.first_paths[kind - 1, link] >= 0):
        return False
    path = client.first_paths[kind - 1, link] + trial
    traffic = client.traffic[kind - 1]
    inbox = traffic.inbox
    row, slot = inbox.lanes + path, slot_of(n - age, inbox.due.shape[1])
    if inbox.due[row, slot] != UNDECIDED or outcome > DELIVERED:
        return False
    if outcome != DELIVERED:
        inbox.due[row, slot] = -1
        inbox.fates[path, LOSSES] += 1
        traffic.outcomes[path, outcome] += 1
        return True
    # The round has already used the messages of an earlier kind, so such a message is due in the
    # next round.
    due = n + (kind < phase_kind)
    inbox.due[row, slot], inbox.last_due[slot] = due, max(due, inbox.last_due[slot])
    if due > n - age:
        traffic.outcomes[path, len(CAUSES)] += 1
    if traffic.has_delay:
        delay_message(traffic.channel, inbox, path, n - age)
    return True
