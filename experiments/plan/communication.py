"""The communication that a scenario describes: links, radio, codec and schedules."""

import dataclasses
import math

import numpy as np

from ...messaging.codecs.contract import CodecSettings
from ...messaging.codecs.registry import CODECS
from ...messaging.communication import Communication
from ...messaging.message import PSI, W
from ...messaging.outbox import Schedule
from ...network.graph import Network
from ...network.hearing import Hearing
from ...network.quality import Bursts, LinkQuality, LossTrace, best_links, path_loss
from ...support.errors import InputError, warn
from ..inputs.networks.links import MeasuredLinks
from ..scenario.scenario import Scenario
from ..scenario.sections import ExchangeSection, LinksSection
from .hearing import build_hearing
from .names import key_values, load_plugin, node_numbers
from .radio import build_radio, check_frames


def build_communication(
    scenario: Scenario, network: Network, measured: MeasuredLinks | None, round_rate: float
) -> Communication:
    """``round_rate``, in rounds a second, sets the pace of a measured trace.

    With ``links.best``, the communication's network has only the links that are listened to.
    """
    section, links = scenario.exchange, scenario.links
    quality = _build_quality(links, network, measured, round_rate)
    hearing = Hearing(network.senders, network.receivers)
    if links.best or scenario.access.protocol != "none":
        hearing = build_hearing(links, network, measured)
    w_every = section.every if section.coupling_every is None else section.coupling_every
    couples = scenario.algorithm.coupling > 0 and w_every > 0 and section.every > 0
    between = (PSI if section.merge else W) if couples else 0
    kinds = np.where(network.within, PSI if section.every else 0, between)
    if links.best and len(kinds):
        kept = best_links(network, quality.trace.mean_loss(), kinds > 0, links.best)
        ends = {"senders": network.senders[kept], "receivers": network.receivers[kept]}
        network, quality, kinds = (
            dataclasses.replace(network, **ends),
            quality.of(kept),
            kinds[kept],
        )

    rules = section.probability, section.min_change, section.max_change or math.inf
    schedules = {
        kind: Schedule(every if (kinds == kind).any() else 0, *rules)
        for kind, every in ((W, w_every), (PSI, section.every))
    }
    radio = build_radio(scenario.radio)
    if radio.amplifies and network.positions is None:
        raise InputError("radio.model 'first-order' needs distances; give network.positions")
    communication = Communication(
        network,
        quality,
        radio,
        section.mode == "unicast",
        _codec(section, scenario.algorithm.taps),
        schedules,
        kinds,
        scenario.seed,
        section.catch_up,
        hearing,
    )
    check_frames(scenario.radio, communication.capacity)
    return communication


def _codec(section: ExchangeSection, taps: int) -> CodecSettings:
    if plugin := load_plugin(section.codec, section.options, "encode", "decode"):
        return CodecSettings(plugin, taps, {})
    entry = CODECS[section.codec]
    return CodecSettings(entry, taps, key_values(section, entry.name, entry.keys))


def _build_quality(
    section: LinksSection, network: Network, measured: MeasuredLinks | None, round_rate: float
) -> LinkQuality:
    count = len(network.senders)
    trace = LossTrace.constant(np.zeros(count))
    if measured is not None:
        trace = _measured_trace(measured, network, round_rate)
    elif section.reach is not None:
        if (lengths := network.lengths) is None:
            raise InputError("links.reach needs distances; give network.positions")
        model = section.reach, section.path_loss_exponent, section.shadowing_db
        trace = LossTrace.constant(path_loss(lengths, *model))
    trace.loss[:] += section.loss * (1 - trace.loss)

    delay, jitter = np.full(count, section.delay), np.full(count, section.jitter)
    ends = [name for link in section.override for name in (link.sender, link.receiver)]
    links = network.find(*node_numbers(network, ends, "links.override").reshape(-1, 2).T)
    for link, given in zip(links, section.override, strict=True):
        if link < 0:
            raise InputError(
                f"links.override: no link goes from {given.sender} to {given.receiver}"
            )
        if given.loss is not None:
            trace.loss[trace.starts[link] : trace.starts[link + 1]] = given.loss
        delay[link] = section.delay if given.delay is None else given.delay
        jitter[link] = section.jitter if given.jitter is None else given.jitter
    bursts = Bursts(section.burst_length or 0.0, section.good_loss, section.bad_loss)
    return LinkQuality(trace, bursts, delay, jitter, network.reverse)


def _measured_trace(measured: MeasuredLinks, network: Network, round_rate: float) -> LossTrace:
    rows = {
        ends: i for i, ends in enumerate(zip(measured.senders, measured.receivers, strict=True))
    }
    links = zip(network.senders.tolist(), network.receivers.tolist(), strict=True)
    dead = len(rows)  # the number of an added link that never delivers, for those not measured
    found = np.array([rows.get((network.ids[a], network.ids[b]), dead) for a, b in links], int)
    if len(found) and (found == dead).all():
        raise InputError("links.file has none of the network's links; check that the ids agree")
    if missing := np.count_nonzero(found == dead):
        warn(f"links.file: {missing} of the network's links are not in it, and deliver nothing")
    return LossTrace(
        np.append(measured.starts, measured.starts[-1] + 1),
        np.append(measured.times, 0.0) * round_rate,
        1 - np.append(measured.delivery, 0.0),
        measured.duration * round_rate if measured.duration else math.inf,
    ).of(found)
