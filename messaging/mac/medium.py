"""The medium in the form that kernels use, for one trial of the whole network."""

from typing import NamedTuple

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.records import as_records
from ..access import Phase
from ..communication import Communication
from ..links.model import Framing, make_framing
from ..routing.gateway import ROUTED_KINDS
from ..routing.router import Router
from .calendar import Calendar
from .interference import Capture, make_capture
from .state import MediumState
from .timing import Timing, make_timing

PROTOCOLS = "csma", "tdma", "aloha", "tsch", "none"
CSMA, TDMA, ALOHA, TSCH, DIRECT = range(len(PROTOCOLS))
# Received powers are whole numbers, so that subtracting one from a sum leaves no rounding error.
_UNIT_POWER, _MOST_POWER = 2**20, 2**44
_ROUTED_KEY = 1 << 56  # This lies beyond the random keys of all other kinds.
_HEARER = (
    "node",
    "power",
    "link",  # This is the pair's link in the network, or −1 if there is none.
    "back",  # This is the index of the opposite pair among the hearers, or −1.
)


class Rules(NamedTuple):
    """The medium's constants, which are the same in every trial."""

    protocol: int
    sleeps: bool
    duty_cycle: float
    duty_credit: int
    round_time: int
    most_rounds: int
    # The kinds in the table of ``kinds.py`` have numbers below this one, and the routed kinds start
    # at it. A routed message of direction d has the kind ``routed + d``. All routed kinds share the
    # phase of the first one.
    routed: int
    has_tree: bool
    phases: np.ndarray  # by kind
    first_slots: np.ndarray  # nodes × kinds
    routed_slots: np.ndarray  # With TDMA, this is each node's number of slots in a routed cycle.
    random_keys: np.ndarray  # This field and the next three are indexed by kind.
    is_unicast: np.ndarray
    has_acks: np.ndarray
    attempts: np.ndarray
    # This has a record for each pair of a sender and a node that hears it. The hearers of one
    # sender are together, and among them the hearers that take the same kinds of message are
    # together.
    hearers: np.ndarray
    starts: np.ndarray  # This is where the hearers of each node start.
    takers: np.ndarray  # nodes × kinds × 2: the range of the hearers that take the kind
    places: np.ndarray  # This is each link's index among the hearers.
    framing: Framing  # This framing has room for every kind of message.
    timing: Timing
    capture: Capture
    trace: LossTrace
    bursts: Bursts
    is_lossy: bool
    ack_links: np.ndarray
    # 2 × links: the first row is for the kinds of the table, and the second for routed kinds
    send_powers: np.ndarray
    listen_power: float
    sleep_power: float
    wake_power: float


class Streams(NamedTuple):
    hand_over: np.ndarray  # by node
    backoff: np.ndarray
    bit_errors: np.ndarray
    # These are the same streams as without the medium, so a link loses the same frames.
    links: np.ndarray


class Desk(NamedTuple):
    """The groups' reports and answers, as the host keeps them. ``wire.py`` gives their format."""

    trials: int
    reports: np.ndarray  # The reports of all groups follow one another here.
    answers: np.ndarray
    # This is where each group's report starts, followed by the end of the last report.
    report_starts: np.ndarray
    answer_starts: np.ndarray
    outcome_starts: np.ndarray  # This is where each group's outcomes start in ``answers``.
    outcome_ends: np.ndarray  # This is where each group's next outcome goes.
    # This is the index in ``reports`` of each node's lane in the first trial.
    length_places: np.ndarray
    total_places: np.ndarray  # This is the index in ``answers`` of that lane's totals.
    link_groups: np.ndarray  # This is the group of each link's receiver.
    clock: np.ndarray  # This holds one number, the current round.


class Medium(NamedTuple):
    rules: Rules
    state: MediumState
    streams: Streams
    calendar: Calendar
    desk: Desk
    router: Router
    trial: int  # This is the index among the group's own trials.


def make_rules(communication: Communication) -> Rules:
    access, radio, quality = communication.medium, communication.radio, communication.quality
    assert access is not None
    routed, has_tree, size = (
        communication.routed_kind,
        bool(access.routed),
        communication.network.size,
    )
    own, framing = make_framing(communication), make_framing(communication, has_tree)
    by_kind = [own] * routed + [framing] * len(ROUTED_KINDS)
    keys = [0, *(kind.random_key for kind in communication.kinds)]
    keys += [_ROUTED_KEY * (1 + i) for i in range(len(ROUTED_KINDS))]
    phases = [access.phases.get(kind, Phase()) for kind in range(routed)]
    phases += [access.routed] if access.routed else []
    first_slots, routed_slots = np.zeros((size, routed + 1), np.int64), np.zeros(size, np.int64)
    if access.routed_slots is not None:
        first_slots[:, routed], routed_slots[:] = access.routed_slots.T
    for kind, slots in access.first_slots.items():
        first_slots[:, kind] = slots
    hearers, starts, takers = _hearers(communication)
    places = np.argsort(hearers["link"], kind="stable")[np.count_nonzero(hearers["link"] < 0) :]
    return Rules(
        protocol=PROTOCOLS.index(access.protocol),
        sleeps=access.sleeps,
        duty_cycle=access.duty_cycle,
        duty_credit=access.duty_credit,
        round_time=access.round_time,
        most_rounds=access.most_rounds,
        routed=routed,
        has_tree=has_tree,
        phases=as_records(np.array(phases), Phase._fields),
        first_slots=first_slots,
        routed_slots=routed_slots,
        random_keys=np.array(keys),
        is_unicast=np.array([each.unicast for each in by_kind]),
        has_acks=np.array([each.ack_bytes > 0 for each in by_kind]),
        attempts=np.array([each.attempts for each in by_kind]),
        hearers=hearers,
        starts=starts,
        takers=takers,
        places=places,
        framing=framing,
        timing=make_timing(framing, radio, access.protocol),
        capture=make_capture(
            access.protocol in ("aloha", "tsch") or bool(radio.lora), radio.bitrate
        ),
        trace=quality.trace,
        bursts=quality.bursts,
        is_lossy=bool(quality.trace.loss.any()),
        ack_links=quality.ack_links,
        send_powers=np.array([communication.link_powers(), communication.link_powers(True)]),
        listen_power=float(radio.idle_power),
        sleep_power=float(radio.sleep_power),
        wake_power=float(radio.waking_power),
    )


def _hearers(communication: Communication) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the fields ``hearers``, ``starts`` and ``takers`` of the ``Rules``."""
    network, hearing = communication.network, communication.hearing
    links = network.find(hearing.senders, hearing.hearers)
    carried = np.append(communication.carried, 0)[links]
    order = np.lexsort([hearing.hearers, carried, hearing.senders])
    senders, hearers = hearing.senders[order], hearing.hearers[order]
    powers = np.ones(len(order)) if hearing.powers is None else hearing.powers[order]
    whole_powers = np.rint(powers * _UNIT_POWER).clip(1, _MOST_POWER).astype(np.int64)

    pairs, opposites = senders * network.size + hearers, hearers * network.size + senders
    by_pair = np.argsort(pairs)
    found = by_pair[np.searchsorted(pairs[by_pair], opposites).clip(max=len(pairs) - 1)]
    back = np.where(pairs[found] == opposites, found, -1)
    table = np.column_stack([hearers, whole_powers, links[order], back])
    starts = np.searchsorted(senders, np.arange(network.size + 1))
    takers = np.zeros((network.size, len(communication.kinds) + 1, 2), np.int64)
    for kind in communication.kinds:
        places = np.flatnonzero(carried[order] >> kind.number & 1)
        nodes, first, counts = np.unique(senders[places], return_index=True, return_counts=True)
        takers[nodes, kind.number] = np.column_stack([places[first], places[first] + counts])
        assert (places[first + counts - 1] < places[first] + counts).all(), "kinds overlap in part"
    return as_records(table, _HEARER), starts, takers
