"""The channel as the kernels use it: the radio's framing, and each path's quality."""

from typing import NamedTuple

import numpy as np

from ...network.quality import Bursts, LossTrace
from ...support.kernels.streams import Purpose
from ..communication import Communication
from ..group_links import GroupLinks
from ..kinds import Kind


class Framing(NamedTuple):
    """A radio as the kernels use it."""

    unicast: bool
    payload: int  # the most bytes of a message in one frame
    overhead: int
    airtime: np.ndarray  # of a frame, by its sender's rate and the bytes of the message in it
    attempts: int
    ack_bytes: int  # 0 when frames are not acknowledged
    ack_airtime: np.ndarray  # by the rate of the frame that it answers
    receive_power: float
    rates: np.ndarray  # by node: its row of the airtimes


class Channel(NamedTuple):
    framing: Framing
    trace: LossTrace
    bursts: Bursts
    is_lossy: bool
    random_key: int
    broadcast_power: np.ndarray  # for each own lane
    rates: np.ndarray  # for each own or remote lane
    # For each path:
    links: np.ndarray  # its link and that of its ACKs, as indices into the trace
    power: np.ndarray  # to send over it
    delay: np.ndarray  # least and most rounds
    streams: np.ndarray
    states: np.ndarray  # of the Gilbert–Elliott chain


def make_channel(
    communication: Communication, kind: Kind, links: GroupLinks, states: np.ndarray | None
) -> Channel:
    """``states`` are those of an earlier kind with the same links, whose bursts this one shares."""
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
    """Messages that are routed are always unicast. Their framing has room for any other too."""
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
