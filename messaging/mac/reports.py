"""The steps that begin and end a phase in every protocol: reading reports and writing totals."""

from ...support.kernels.compiling import inlined, kernel
from ...support.kernels.memory import write
from ..access import SECOND
from ..ledger import AIR, RECEIVE_ENERGY, SEND_ENERGY
from ..message import OFF
from ..routing.gateway import DOWN
from ..routing.relay import answer, keep_deadline, take_turn
from ..routing.tree import build_tree
from .medium import DIRECT, Medium
from .wire import AIR_TOTAL, ENERGY_TOTAL, ROUTED_TOTAL, TOTALS, WORD


@inlined
def reported(medium: Medium, node: int) -> int:
    return medium.desk.reports[medium.desk.length_places[node] + medium.trial]


@inlined
def phase_times(medium: Medium, kind: int) -> tuple[int, int]:
    """Return the start and the end of a kind's phase in the current round.

    The gateway's answers have a phase of zero length, which comes after all the others.
    """
    rules = medium.rules
    phase = rules.phases[min(kind, rules.routed)]
    start = medium.desk.clock[0] * rules.round_time + phase.start
    end = start + phase.length
    return end if kind == rules.routed + DOWN else start, end


@inlined
def has_to_run(medium: Medium, is_turn: int) -> bool:
    """Return whether the medium has anything to do in this phase.

    A phase without a turn leaves an idle medium exactly as it was, so the groups may skip it.
    """
    lacks_tree = medium.rules.has_tree and not medium.router.state.shared[0].is_built
    return is_turn > 0 or medium.state.shared[0].is_busy > 0 or lacks_tree


@kernel
def note_who_is_on(medium: Medium) -> bool:
    """Record which nodes are on, and return whether the tree had to be rebuilt."""
    router, has_changed = medium.router, False
    for node in range(len(medium.state.receivers)):
        is_on = reported(medium, node) != OFF
        has_changed |= is_on != medium.state.receivers[node].is_on
        medium.state.receivers[node].is_on = is_on
    if not medium.rules.has_tree or (router.state.shared[0].is_built and not has_changed):
        return False
    for node in range(len(router.state.routes)):
        router.state.routes[node].is_on = medium.state.receivers[node].is_on
    build_tree(router)
    return True


@kernel
def start_routing(medium: Medium, kind: int, is_turn: int, now: int) -> None:
    """Queue the routed messages that are due at the start of a phase."""
    router, rules, n = medium.router, medium.rules, medium.desk.clock[0]
    if router.state.shared[0].open_sums and rules.protocol != DIRECT:
        for node in range(len(router.state.routes)):
            keep_deadline(router, node, now)
    if is_turn and kind == rules.routed:
        take_turn(router, n, now)
    for cluster in range(len(router.state.cut_off) if kind == rules.routed + DOWN else 0):
        answer(router, cluster, n, now)


@inlined
def is_routing(medium: Medium) -> bool:
    """Return whether any routed message is on its way."""
    shared = medium.router.state.shared[0]
    return shared.backlog + shared.open_sums > 0


@inlined
def write_total(medium: Medium, node: int, air_bytes: float, energy: float) -> None:
    """Write a node's totals into its group's answer.

    ``energy`` is the energy of the node's frames and slots, to which this function adds the energy
    of listening and waking. The node itself is charged for its radio's resting state all the time,
    so the resting power is subtracted here.
    """
    rules, desk, times = medium.rules, medium.desk, medium.state.times[node]
    others = -rules.listen_power * (times.send + times.receive)
    others += (rules.listen_power - rules.sleep_power) * times.on
    others += (rules.wake_power - rules.sleep_power) * times.wake
    place = desk.total_places[node] + len(TOTALS) * medium.trial
    routed = medium.router.state.routes[node].routed_bytes if rules.has_tree else 0
    write(desk.answers, WORD * (place + AIR_TOTAL), air_bytes)
    write(desk.answers, WORD * (place + ENERGY_TOTAL), energy + others / SECOND)
    write(desk.answers, WORD * (place + ROUTED_TOTAL), float(routed))


@kernel
def write_totals(medium: Medium) -> None:
    for node in range(len(medium.state.times)):
        costs, frames, air_bytes = medium.state.node_ledger[node], 0.0, 0.0
        for kind in range(1, len(costs)):
            frames += costs[kind, SEND_ENERGY] + costs[kind, RECEIVE_ENERGY]
            air_bytes += costs[kind, AIR]
        write_total(medium, node, air_bytes, frames)
