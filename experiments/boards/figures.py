"""What the C costs on a core: flash, RAM and instructions.

The emulator runs one node through the test vectors twice, once alone and once with its messages.
The difference gives the cost of each message that is sent or heard, and of each coupled neighbour,
on top of a round with no messages. Each node's mean round is then worked out from its own
neighbours and periods, as if no message were lost or held back by ``min_change`` or ``max_change``.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...messaging.outbox import Schedule
from ...nodes.blueprint import Blueprint
from ...nodes.firmware.constants import (
    PSI,
    UP,
    W,
    constants_of,
    count_neighbours,
    definitions,
    kinds_of,
)
from .emulator import Emulator
from .node import Node
from .vectors import ROUNDS, Vectors, record

# Only these rounds are counted. They start after the threshold's window has filled, and end before
# the last round, which has a missing sample. There are twelve, because every period in the vectors
# divides twelve.
_COUNTED = range(ROUNDS - 13, ROUNDS - 1)
_SELDOM = 1e-6


class Figures(NamedTuple):
    flash_bytes: int  # This includes one node's config, and the compiler's own routines.
    state_bytes: int  # This is the size of node_t.
    stack_bytes: int
    # The remaining fields count instructions.
    alone: float  # A round with no message takes this many.
    to_send: dict[int, float]  # Sending one message of each kind adds this many.
    to_hear: dict[int, float]  # Receiving and using one message of each kind adds this many.
    to_couple: float  # Each neighbour in another cluster adds this many to every round.
    most: int  # The longest round of the vectors takes this many.

    def per_round(self, blueprint: Blueprint) -> np.ndarray:
        """Return each node's instructions in a mean round."""
        communication, network = blueprint.communication, blueprint.communication.network
        total = self.alone + self.to_couple * count_neighbours(communication)[0]
        for number, kind in kinds_of(communication).items():
            if kind.schedule.every:
                turns = kind.schedule.probability / kind.schedule.every
                sends = np.isin(np.arange(network.size), network.senders[kind.links])
                heard = np.bincount(network.receivers[kind.links], minlength=network.size)
                total = total + turns * (
                    sends * self.to_send[number] + heard * self.to_hear[number]
                )
        if gateway := communication.gateway:
            total = total + (self.to_send[UP] + self.to_hear[UP]) / gateway.turns.every
        return total


def count_instructions(blueprint: Blueprint, core: str) -> Figures:
    return instruction_counter(blueprint)(core)


def instruction_counter(blueprint: Blueprint) -> Callable[[str], Figures]:
    """Return a function that gives the figures for a core. The vectors are simulated only once."""
    lenient = _with_every_turn_used(blueprint)
    return functools.partial(_figures_on, lenient, record(lenient))


def _figures_on(blueprint: Blueprint, vectors: Vectors, core: str) -> Figures:
    emulator, silent = Emulator(core, definitions(constants_of(blueprint))), vectors.config.copy()
    silent["is_heard"] = silent["coupled"] = silent["heard"] = silent["periods"][:, UP] = 0
    alone, _, _ = _count(emulator, blueprint, vectors._replace(config=silent, arrivals=[]))
    spent, messages, most = _count(emulator, blueprint, vectors)

    def extra(call: str, kind: int) -> float:
        return max(spent[call, kind] - alone[call, kind], 0)

    to_send = {k: extra("send", k) / count for (c, k), count in messages.items() if c == "send"}
    heard = {kind: extra("receive", kind) for call, kind in messages if call == "receive"}
    # The extra work of combining is charged to hearing ψ from the cluster. If the node hears the
    # gateway's answers instead, combining notes what was sent, and is charged to those.
    if user := [kind for kind in (PSI, UP) if kind in heard]:
        heard[user[0]] += extra("combine", UP)
    to_hear = {kind: total / messages["receive", kind] for kind, total in heard.items()}
    for by_kind in to_send, to_hear:  # The vectors' node may lack a kind that other nodes have.
        usual = by_kind.get(PSI, by_kind.get(W, 0.0))
        by_kind |= {kind: by_kind.get(kind, usual * (kind != UP)) for kind in (PSI, W, UP)}
    coupled = vectors.config["coupled"].item()
    return Figures(
        flash_bytes=emulator.flash_bytes + vectors.config.nbytes,
        state_bytes=emulator.node_bytes,
        stack_bytes=emulator.stack_bytes,
        alone=sum(alone.values()) / len(_COUNTED)
        + (0 if coupled else extra("push", PSI)) / len(_COUNTED),
        to_send=to_send,
        to_hear=to_hear,
        to_couple=extra("push", PSI) / len(_COUNTED) / coupled if coupled else 0.0,
        most=most,
    )


def _with_every_turn_used(blueprint: Blueprint) -> Blueprint:
    """Return the blueprint with schedules that let every message through.

    The rules are loosened but not removed, so that their code still runs and is counted. Otherwise
    the few rounds that are counted might hold no message.
    """

    def lenient(schedule: Schedule) -> Schedule:
        return schedule._replace(
            probability=max(schedule.probability, 1 - _SELDOM),
            min_change=min(schedule.min_change, _SELDOM),
            max_change=max(schedule.max_change, 1 / _SELDOM),
        )

    kinds = (
        replace(kind, schedule=lenient(kind.schedule)) for kind in blueprint.communication.kinds
    )
    return replace(blueprint, communication=replace(blueprint.communication, kinds=tuple(kinds)))


def _count(
    emulator: Emulator, blueprint: Blueprint, vectors: Vectors
) -> tuple[dict[tuple[str, int], int], dict[tuple[str, int], int], int]:
    """Return the instructions and messages by call and kind, and the longest round's count."""
    node = Node(emulator, blueprint, vectors.config)
    spent, messages = defaultdict[tuple[str, int], int](int), defaultdict[tuple[str, int], int](int)
    by_round = [0] * ROUNDS
    emulator.instructions = 0
    for n, call, kind, message in node.replay(vectors):
        by_round[n] += emulator.instructions
        if n in _COUNTED:
            spent[call, kind] += emulator.instructions
            if message:
                messages[call, kind] += 1
        emulator.instructions = 0
    return spent, dict(messages), max(by_round)
