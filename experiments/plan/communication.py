"""Builds a scenario's communication: links, who hears whom, radio, codec and schedules."""

import math
from dataclasses import replace

import numpy as np

from ...messaging import codec_trial
from ...messaging.codecs.contract import CodecSettings
from ...messaging.codecs.registry import CODECS
from ...messaging.communication import Communication
from ...messaging.kinds import usual_kinds
from ...messaging.outbox import Schedule
from ...messaging.user_codec import DECODE, ENCODE
from ...network.generators import pairs_in_range
from ...network.graph import Hearing, Network
from ...network.quality import Bursts, LinkQuality, LossTrace, best_links, path_loss
from ...nodes.protocols.contract import Protocol
from ...support.compiler.methods import check_methods
from ...support.errors import InputError, warn
from ..inputs.files import InputFiles
from ..inputs.networks.links import MeasuredLinks
from ..scenario.communication import ExchangeSection, LinksSection
from ..scenario.scenario import Scenario
from .names import key_values, load_plugin, node_numbers
from .radio import check_frames, radio_of_nodes, reach_gains
from .topology import distance_at

# Under the path-loss model, a node is heard up to the distance at which delivery falls to this.
_FAINTEST_DELIVERY = 0.01
# Nodes that are closer than this share of the reach are treated as being that far apart.
_NEAREST = 1e-3


def build_communication(
    scenario: Scenario,
    protocol: Protocol,
    network: Network,
    measured: MeasuredLinks | None,
    round_rate: float,
    files: InputFiles,
) -> Communication:
    """Return the communication of a scenario, without its gateway and medium access.

    ``round_rate``, in rounds a second, converts the times of a measured trace to rounds.

    With ``links.best``, the returned network has only the links that are listened to, unless a
    gateway or TSCH needs the other links.
    """
    section, links = scenario.exchange, scenario.links
    gains = reach_gains(scenario, network.ids)
    quality = _build_quality(links, network, measured, round_rate, gains)
    hearing = Hearing(network.senders, network.receivers)
    if links.best or scenario.access.protocol != "none":
        hearing = _build_hearing(links, network, measured, gains)
    w_every = section.every if section.coupling_every is None else section.coupling_every
    couples = scenario.algorithm.coupling > 0 and w_every > 0 and section.every > 0
    couples &= protocol.own is None or "coupling" in protocol.own.asked
    is_used = np.where(network.within, section.every > 0, couples)
    is_used &= not scenario.gateway.replaces_diffusion
    listened = np.arange(len(is_used))
    if links.best and len(is_used) and not scenario.gateway.replaces_diffusion:
        listened = best_links(network, quality.trace.mean_loss(), is_used, links.best)
        if scenario.gateway.node is not None or scenario.access.protocol == "tsch":
            is_used &= np.isin(np.arange(len(is_used)), listened)
        else:
            network, quality, is_used = (
                network.of(listened),
                quality.of(listened),
                is_used[listened],
            )
            listened = np.arange(len(is_used))

    rules = section.probability, section.min_change, section.max_change or math.inf
    schedules = [Schedule(every, *rules) for every in (w_every, section.every)]
    sends_estimates = protocol.own is None
    takes_w = is_used & ~network.within & (not (section.merge and sends_estimates))
    codec = _codec(section, scenario.algorithm.taps, files)
    radio = radio_of_nodes(scenario, network.ids)
    if radio.amplifies and network.positions is None:
        raise InputError("radio.model 'first-order' needs distances; give network.positions")
    return Communication(
        network=network,
        quality=quality,
        radio=radio,
        unicast=section.mode == "unicast",
        kinds=usual_kinds(codec, [takes_w, is_used & ~takes_w], schedules),
        seed=scenario.seed,
        catches_up=section.catch_up and sends_estimates,
        can_catch_up=sends_estimates,
        noise_variance=links.noise_variance,
        hearing=hearing,
        listened=listened,
    )


def with_codec_tried(scenario: Scenario, communication: Communication) -> Communication:
    """Check the lengths of the messages, now that they are known, and compile a user's codec."""
    check_frames(scenario.radio, communication.radio, communication.capacity)
    if communication.codec.entry.plugin is None or not communication.sent:
        return communication
    codec_trial.warn_of_pitfalls(communication.codec)
    if not scenario.exchange.compile:
        return communication
    entry = codec_trial.compiled_if_possible([kind.codec for kind in communication.sent])
    kinds = (replace(kind, codec=replace(kind.codec, entry=entry)) for kind in communication.kinds)
    return replace(communication, kinds=tuple(kinds))


def _codec(section: ExchangeSection, taps: int, files: InputFiles) -> CodecSettings:
    if plugin := load_plugin(section.codec, section.options, files):
        check_methods(plugin, [ENCODE, DECODE])
        return CodecSettings(codec_trial.entry_for(plugin), taps, {})
    entry = CODECS[section.codec]
    return CodecSettings(entry, taps, key_values(section, entry.name, entry.keys, files))


def _build_quality(
    section: LinksSection,
    network: Network,
    measured: MeasuredLinks | None,
    round_rate: float,
    gains: np.ndarray,
) -> LinkQuality:
    count = len(network.senders)
    trace = LossTrace.constant(np.zeros(count))
    if measured is not None:
        trace = _measured_trace(measured, network, round_rate)
    elif section.reach is not None:
        if (lengths := network.lengths) is None:
            raise InputError("links.reach needs distances; give network.positions")
        model = section.reach, section.path_loss_exponent, section.shadowing_db
        trace = LossTrace.constant(path_loss(lengths / gains[network.senders], *model))
    trace.loss[:] += section.loss * (1 - trace.loss)

    delay, jitter = np.full(count, section.delay), np.full(count, section.jitter)
    ends = [name for link in section.override for name in (link.sender, link.receiver)]
    links = network.find(*node_numbers(network.ids, ends, "links.override").reshape(-1, 2).T)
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
    dead = len(rows)  # Links that were not measured map to this extra row, which never delivers.
    found = np.array([rows.get((network.ids[a], network.ids[b]), dead) for a, b in links], int)
    if len(found) and (found == dead).all():
        raise InputError("links.file has none of the network's links; check that the ids agree")
    if missing := np.count_nonzero(found == dead):
        warn(
            f"links.file: {missing} of the network's links are not in the file, so they deliver "
            "nothing"
        )
    return LossTrace(
        np.append(measured.starts, measured.starts[-1] + 1),
        np.append(measured.times, 0.0) * round_rate,
        1 - np.append(measured.delivery, 0.0),
        measured.duration * round_rate if measured.duration else math.inf,
    ).of(found)


def _build_hearing(
    section: LinksSection, network: Network, measured: MeasuredLinks | None, gains: np.ndarray
) -> Hearing:
    """Return which nodes hear each other.

    These are the network's links, and every other pair that was measured or that is in range under
    the path-loss model.
    """
    pairs = np.column_stack([network.senders, network.receivers])
    if measured is not None:
        numbers = {name: number for number, name in enumerate(network.ids)}
        ends = zip(measured.senders, measured.receivers, strict=True)
        known = [(numbers[a], numbers[b]) for a, b in ends if a in numbers and b in numbers]
        pairs = np.concatenate([pairs, np.array(known, np.int64).reshape(-1, 2)])
    elif section.reach is not None and network.positions is not None:
        ranges = gains * distance_at(_FAINTEST_DELIVERY, section)
        pairs = np.concatenate([pairs, pairs_in_range(network.positions, ranges)])
    senders, hearers = np.divmod(np.unique(pairs @ [network.size, 1]), network.size)
    if section.reach is None or network.positions is None:
        return Hearing(senders, hearers)
    lengths = np.linalg.norm(network.positions[senders] - network.positions[hearers], axis=1)
    ratios = np.maximum(lengths / section.reach, _NEAREST)
    return Hearing(senders, hearers, ratios**-section.path_loss_exponent)
