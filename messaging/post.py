"""A group's share of a communication, laid out as the arrays that the kernels work on."""

import numpy as np

from ..support.kernels.lanes import Held, Layout, distinct
from ..support.kernels.memory import aligned
from ..support.kernels.packs import WIDTH, padded
from ..support.kernels.streams import Purpose
from .channel.transmit import Channel, Framing
from .communication import Communication, kind_name
from .exchange import Exchange
from .inbox import Inbox
from .ledger import FATES, Ledger
from .outbox import Coding, MessageBuffer, Outbox
from .transport.bundles import Bundles


class Post:
    """The sending and receiving of one kind of message by one group.

    Unless ``bundled``, whoever runs the round puts the guests' messages on the air by hand.
    """

    def __init__(
        self, communication: Communication, layout: Layout, kind: int, bundled: bool
    ) -> None:
        self.communication, self.layout, self.kind = communication, layout, kind
        self.links = layout.links[communication.kinds[layout.links] == kind]
        self.senders = communication.network.senders[self.links]
        self.receivers = communication.network.receivers[self.links]
        ends = layout.owners[np.concatenate([self.senders, self.receivers])]
        self.peers: list[int] = distinct(ends[ends != layout.group]).tolist()

        slots, capacity = communication.quality.longest_delay + 1, communication.capacity
        peers = self.peers if bundled else []
        known, paths = layout.known_lanes, len(self.links) * len(layout.trials)
        self.exchange = Exchange(
            Coding(communication.codec, aligned(padded(communication.codec.taps + 1))),
            self._outbox(),
            MessageBuffer(
                np.zeros((known, slots, capacity), np.uint8), np.zeros((known, slots), np.int64)
            ),
            bool(self.peers),
            Bundles.of([self._border(layout.group, peer) for peer in peers], capacity),
            Bundles.of([self._border(peer, layout.group) for peer in peers], capacity),
            self._channel(capacity),
            self._inbox(paths, slots),
            Ledger(aligned(known, WIDTH), aligned(paths, WIDTH)),
        )

    def state(self) -> dict[str, Held]:
        """What a checkpoint holds of this post."""
        layout, exchange, lanes = self.layout, self.exchange, self.layout.lanes
        inbox, own = exchange.inbox, slice(len(layout.nodes))
        by_node = {
            "counts": exchange.outbox.counts,
            "sent": exchange.outbox.sent,
            "echo": inbox.values[:lanes],
            "echo_expected": inbox.expected[:lanes],
            "node_ledger": exchange.ledger.nodes,
        }
        by_known_node = {"messages": exchange.buffer.messages, "lengths": exchange.buffer.lengths}
        by_link = {
            "due": inbox.due[lanes:],
            "heard": inbox.values[lanes:],
            "expected": inbox.expected[lanes:],
            "fresh": inbox.fresh[lanes:],
            "fading": exchange.channel.states,
            "fates": inbox.fates,
            "link_ledger": exchange.ledger.links,
        }
        held = {name: Held(array, layout.nodes, own) for name, array in by_node.items()}
        held |= {name: Held(array, layout.known, own) for name, array in by_known_node.items()}
        held |= {name: Held(array, *self.link_rows()) for name, array in by_link.items()}
        return {f"{kind_name(self.kind)}.{name}": value for name, value in held.items()}

    def settle(self) -> None:
        """Give each row of the inbox its own values, as a checkpoint has them."""
        inbox = self.exchange.inbox
        rows = np.flatnonzero(inbox.fresh)
        inbox.values[rows] = inbox.values[inbox.source_rows[rows]]

    def link_rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Each link's row in the network's state, and whether this group, as receiver, owns it."""
        rows = np.searchsorted(self.communication.links_of(self.kind), self.links)
        return rows, self.layout.owners[self.receivers] == self.layout.group

    def _border(self, group: int, other: int) -> np.ndarray:
        """The lanes of ``group`` that have a link to or from ``other``."""
        near = np.concatenate([self.senders, self.receivers])
        far = np.concatenate([self.receivers, self.senders])
        owners = self.layout.owners
        return self.layout.lanes_of(
            distinct(near[(owners[near] == group) & (owners[far] == other)])
        )

    def _outbox(self) -> Outbox:
        communication, layout = self.communication, self.layout
        return Outbox(
            self.kind,
            communication.schedules[self.kind],
            layout.each_trial(layout.nodes),
            layout.each_trial(
                np.bincount(self.senders, minlength=len(layout.owners))[layout.nodes] > 0
            ),
            layout.keys(communication.seed, Purpose.SCHEDULE, self.kind, layout.nodes),
            np.zeros(layout.lanes, np.int64),
            aligned(layout.lanes, padded(communication.codec.taps)),
        )

    def _inbox(self, paths: int, slots: int) -> Inbox:
        layout, rows = self.layout, self.layout.lanes + paths
        return Inbox(
            layout.lanes_of(np.concatenate([layout.nodes, self.senders])).astype(np.uint32),
            layout.lanes_of(np.concatenate([layout.nodes, self.receivers])).astype(np.uint32),
            layout.lanes,
            np.full((rows, slots), -1),
            aligned(rows, padded(self.communication.codec.taps)),
            np.arange(rows, dtype=np.uint32),
            np.full((rows, 1), -1),
            np.zeros(rows, bool),
            np.zeros((paths, len(FATES)), np.int64),
            np.zeros(rows, np.uint32),
        )

    def _channel(self, capacity: int) -> Channel:
        communication, layout, links = self.communication, self.layout, self.links
        network, quality = communication.network, communication.quality
        lengths = network.lengths
        power = communication.radio.power_to_reach(
            np.zeros(len(links)) if lengths is None else lengths[links]
        )
        farthest = np.zeros(network.size)
        np.maximum.at(farthest, self.senders, power)
        delay = np.column_stack([quality.delay, quality.delay + quality.jitter])[links]
        return Channel(
            _framing(communication, capacity),
            quality.trace,
            quality.bursts,
            bool(quality.trace.loss.any()),
            layout.each_trial(farthest[layout.nodes]),
            layout.each_trial(np.column_stack([links, network.reverse[links]])),
            layout.each_trial(power if communication.unicast else farthest[self.senders]),
            layout.each_trial(delay),
            layout.keys(communication.seed, Purpose.LINK, self.senders, self.receivers),
            np.zeros(len(links) * len(layout.trials), np.int8),
        )


def _framing(communication: Communication, capacity: int) -> Framing:
    radio = communication.radio
    payload = min(radio.frame_payload or capacity, capacity)
    ack_bytes = radio.ack_bytes if communication.unicast else 0
    return Framing(
        communication.unicast,
        payload,
        radio.frame_overhead,
        radio.airtime(np.arange(payload + 1) + radio.frame_overhead),
        1 + radio.retries if ack_bytes else 1,
        ack_bytes,
        float(radio.airtime(np.array(ack_bytes))),
        float(radio.receive_power),
    )
