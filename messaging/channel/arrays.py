"""The channel as the kernels use it: the radio's framing, and each path's quality."""

from typing import NamedTuple

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.streams import Purpose
from ..communication import Communication
from ..links import GroupLinks


class Framing(NamedTuple):
    """A radio as the kernels use it."""

    unicast: bool
    payload: int  # the most bytes of a message in one frame
    overhead: int
    airtime: np.ndarray  # of a frame, by the bytes of the message in it
    attempts: int
    ack_bytes: int  # 0 when frames are not acknowledged
    ack_airtime: float
    receive_power: float


class Channel(NamedTuple):
    framing: Framing
    trace: LossTrace
    bursts: Bursts
    is_lossy: bool
    broadcast_power: np.ndarray  # for each own lane
    # For each path:
    links: np.ndarray  # its link and that link's reverse, as indices into the trace
    power: np.ndarray  # to send over it
    delay: np.ndarray  # least and most rounds
    streams: np.ndarray
    states: np.ndarray  # of the Gilbert–Elliott chain


def make_channel(communication: Communication, links: GroupLinks, capacity: int) -> Channel:
    """The channel of ``links``, for messages of up to ``capacity`` bytes."""
    network, quality, layout = communication.network, communication.quality, links.layout
    lengths, numbers = network.lengths, links.numbers
    power = communication.radio.power_to_reach(
        np.zeros(len(network.senders)) if lengths is None else lengths
    )
    # A remote sender's farthest receiver may be in a third group, so all links count here.
    farthest, carrying = np.zeros(network.size), communication.links_of(links.kind)
    np.maximum.at(farthest, network.senders[carrying], power[carrying])
    delay = np.column_stack([quality.delay, quality.delay + quality.jitter])[numbers]
    return Channel(
        _make_framing(communication, capacity),
        quality.trace,
        quality.bursts,
        bool(quality.trace.loss.any()),
        layout.each_trial(farthest[layout.nodes]),
        layout.each_trial(np.column_stack([numbers, network.reverse[numbers]])),
        layout.each_trial(power[numbers] if communication.unicast else farthest[links.senders]),
        layout.each_trial(delay),
        layout.streams(communication.seed, Purpose.LINK, links.senders, links.receivers),
        links.by_path("burst_states", dtype=np.int8),
    )


def _make_framing(communication: Communication, capacity: int) -> Framing:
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
