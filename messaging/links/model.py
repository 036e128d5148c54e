"""The link model in the form that kernels use: the radio's framing, and each path's quality."""

from typing import NamedTuple

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.streams import Purpose
from ..communication import Communication
from ..group_links import GroupLinks
from ..kinds import Kind


class Framing(NamedTuple):
    """A radio's settings in the form that kernels use."""

    unicast: bool
    payload: int  # One frame carries at most this many bytes of a message.
    overhead: int
    # This is a frame's airtime, indexed by its sender's rate and by the bytes of the message in it.
    airtime: np.ndarray
    attempts: int
    ack_bytes: int  # This is 0 when frames are not acknowledged.
    ack_airtime: np.ndarray  # This is indexed by the rate of the frame that the ACK answers.
    receive_power: float
    rates: np.ndarray  # This is each node's rate, as an index into the airtimes.


class Channel(NamedTuple):
    framing: Framing
    trace: LossTrace
    bursts: Bursts
    is_lossy: bool
    random_key: int
    broadcast_power: np.ndarray  # for each own lane
    rates: np.ndarray  # for each own or remote lane
    # Each field from here on has a row for each path.
    # A row has the path's link and the link of its ACKs, as indices into the trace.
    links: np.ndarray
    power: np.ndarray  # This is the power needed to send over the path.
    delay: np.ndarray  # These are the shortest and the longest delay, in rounds.
    streams: np.ndarray
    states: np.ndarray  # This is the state of the path's Gilbert–Elliott chain.


def make_channel(
    communication: Communication, kind: Kind, links: GroupLinks, states: np.ndarray | None
) -> Channel:
    """Return the model of a group's links for one kind of message.

    If an earlier kind uses the same links, pass its ``states``, so that both meet the same bursts.
    """
    quality, layout, numbers = communication.quality, links.layout, links.numbers
    powers, by_sender = communication.link_powers()[numbers], np.zeros(len(layout.owners))
    by_sender[links.senders] = powers
    delay = np.column_stack([quality.delay, quality.delay + quality.jitter])[numbers]
    framing = make_framing(communication)
    return Channel(
        framing=framing,
        trace=quality.trace,
        bursts=quality.bursts,
        is_lossy=bool(quality.trace.loss.any()),
        random_key=kind.random_key,
        broadcast_power=layout.each_trial(by_sender[layout.nodes]),
        rates=layout.each_trial(framing.rates[layout.known]).astype(np.uint8),
        links=layout.each_trial(np.column_stack([numbers, quality.ack_links[numbers]])),
        power=layout.each_trial(powers),
        delay=layout.each_trial(delay),
        streams=layout.streams(communication.seed, Purpose.LINK, links.senders, links.receivers),
        states=links.by_path("burst_states", dtype=np.int8) if states is None else states,
    )


def make_framing(communication: Communication, is_routed: bool = False) -> Framing:
    """Return the framing of the exchange's messages, or of routed messages if ``is_routed``.

    Routed messages are always unicast. Their framing also has room for any other kind of message.
    """
    radio, unicast = communication.radio, communication.unicast or is_routed
    capacity = max(communication.capacity, communication.routed_capacity * is_routed)
    rates, senders = radio.rates(communication.network.size)
    payload = min(radio.frame_payload or capacity, capacity)
    ack_bytes = radio.ack_bytes if unicast else 0
    return Framing(
        unicast=unicast,
        payload=payload,
        overhead=radio.frame_overhead,
        airtime=radio.airtime(np.arange(payload + 1) + radio.frame_overhead, senders[:, None]),
        attempts=1 + radio.retries if ack_bytes else 1,
        ack_bytes=ack_bytes,
        ack_airtime=radio.airtime(np.array(ack_bytes), senders),
        receive_power=float(radio.receive_power),
        rates=rates,
    )
