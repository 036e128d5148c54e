"""Sets up a scenario's gateway: what it collects, how often, and how long relays wait."""

import math
from dataclasses import replace

import numpy as np

from ...messaging.access import NEVER
from ...messaging.communication import Communication
from ...messaging.message import HEADER_BYTES
from ...messaging.routing.gateway import Format, Gateway, Turns
from ...network.routes import links_to_gateway
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.protocols.contract import Collection, Protocol
from ...nodes.protocols.gateway import COLLECTIONS
from ...nodes.signals.model import SignalModel
from ...support.errors import InputError, warn
from ...support.units import parse_duration
from ..scenario.scenario import Scenario
from ..scenario.sections import AlgorithmSection
from .fit import memory_rounds
from .life import gateway_nodes
from .load import Load, make_load

WIDTHS = {"float64": 8, "float32": 4, "float16": 2}
_USUAL_PERIOD = "1 min"  # The default of gateway.every on a shared channel.
_USUAL_QUEUE, _UNFRAMED_BYTES = 32, 1024
_WAITED = 0.8  # The gateway waits for its sums for at most this share of the period.
_MARGIN = 1.5  # A safety factor on the expected time of the longest path.


def with_collection(scenario: Scenario, protocol: Protocol) -> Protocol:
    """Return the protocol with the gateway's stages added, if the scenario has a gateway."""
    section, algorithm = scenario.gateway, scenario.algorithm
    if section.node is None:
        return protocol
    collection, chosen = COLLECTIONS[section.collects], f"gateway.collects = {section.collects!r}"
    if algorithm.has_centres:
        raise InputError(
            "a fusion centre is an idealised bound, so it cannot have a [gateway]; to simulate "
            "collecting the samples by radio, leave algorithm.strategy out and set "
            'gateway.collects = "samples"'
        )
    if collection.protocol and (protocol.own or algorithm.strategy != AlgorithmSection().strategy):
        raise InputError(
            f"{chosen} is a protocol of its own, and so is {protocol.name}; keep only one of "
            'them, or set gateway.collects = "report"'
        )
    if collection.is_by_round and algorithm.own_classes:
        raise InputError(
            f"with {chosen}, the gateway runs only built-in algorithms; for a class of your own, "
            'set gateway.collects = "weights"'
        )
    if section.memory is not None and not collection.fades:
        warn(f"[gateway] memory: no effect, because with {chosen} the gateway keeps no sums")
    if scenario.links.noise_variance and collection.protocol:
        warn("[links] noise_variance: no effect, because routed messages are relayed as bytes")
    protocol = collection.protocol or protocol
    return replace(protocol, stages=(*protocol.stages, collection.stages), collection=collection)


def rounds_in(period: int | str, key: str, per_round: int, round_seconds: float) -> int:
    """Convert a period, which is a count of rounds or a time, to rounds.

    ``per_round`` is the number of samples in a round.
    """
    if isinstance(period, int):
        return period
    rate = None if math.isnan(round_seconds) else per_round / round_seconds
    if (samples := parse_duration(period).samples(rate)) is None:
        raise InputError(
            f"{key} is {period!r}, but nothing says how long a round lasts; give "
            "signals.sample_rate, or give the period as a count of rounds"
        )
    return max(1, round(min(samples / per_round, 2**40)))


def with_gateway(
    communication: Communication,
    scenario: Scenario,
    collection: Collection | None,
    algorithm: AlgorithmSettings,
    signals: SignalModel,
    length: tuple[int, float],
) -> Communication:
    """Return the communication with its gateway, except for times that depend on the medium.

    ``length`` holds the number of rounds, and the seconds that one round lasts.
    """
    if collection is None:
        return communication
    section, network, (rounds, seconds) = scenario.gateway, communication.network, length
    is_shared, per_round = scenario.access.protocol != "none", algorithm.samples_per_round
    usual = _USUAL_PERIOD if is_shared and not math.isnan(seconds) else 1
    every = batch = rounds_in(section.every or usual, "gateway.every", per_round, seconds)
    if every > rounds:
        warn(
            f"gateway.every is {every:,} rounds, and the run has only {rounds:,}; raise samples to "
            "see what the gateway's turns do and cost"
        )
    values, width = collection.values(algorithm), _width(scenario, collection)
    if collection.is_by_round:
        room = (communication.radio.frame_payload or _UNFRAMED_BYTES) - HEADER_BYTES
        batch = min(every, max(1, room // (values * width)))
        values *= batch
    # Staggered turns need relays that always listen, so radios that sleep between turns rule them
    # out.
    sleeps = scenario.access.protocol in ("csma", "aloha") and scenario.access.listen == "turns"
    staggers = is_shared and not (collection.is_summed or sleeps)
    if section.memory is None:
        memory = _usual_memory(algorithm, signals, network.size / len(network.cluster_names))
    else:
        memory = rounds_in(section.memory, "gateway.memory", per_round, seconds)
    gateway = Gateway(
        node=int(gateway_nodes(scenario, network.ids)[0]),
        turns=Turns(every, batch, network.size * staggers),
        up=Format.of(values, width, collection.is_summed),
        down=Format.of(algorithm.taps, width) if collection.protocol else Format(),
        queue=section.queue
        or max(_USUAL_QUEUE, 2 * len(network.cluster_names) * bool(collection.protocol)),
        memory=memory,
        tree=np.zeros(0, np.int64),
    )
    costs = replace(communication, gateway=gateway).route_costs
    tree = links_to_gateway(network, costs, gateway.node)
    return replace(communication, gateway=replace(gateway, tree=tree))


def _width(scenario: Scenario, collection: Collection) -> int:
    """Return the bytes of one routed value.

    The default is the width of ``exchange.codec`` if that is a float codec, but at least the
    narrowest width that the collection allows.
    """
    if (given := scenario.gateway.codec) is None:
        return max(WIDTHS.get(scenario.exchange.codec, 0), collection.least_width)
    if WIDTHS[given] < collection.least_width:
        raise InputError(f"gateway.codec: {given} is too coarse for {collection.name}; use float32")
    return WIDTHS[given]


def _usual_memory(algorithm: AlgorithmSettings, signals: SignalModel, nodes: float) -> float:
    """Return the default of ``gateway.memory``, in rounds.

    If the target takes a random walk, the default makes the errors from noise and from lag equal.
    """
    if signals.target is None or signals.flip_at is not None or signals.moves:
        return memory_rounds(algorithm)
    if not signals.walk_variance:
        return math.inf
    spread = nodes * signals.walk_variance * signals.input_variance.mean()
    samples = math.sqrt(signals.noise_variance.mean() / spread) if spread else math.inf
    return max(samples, algorithm.taps) / algorithm.samples_per_round


def with_waits(communication: Communication, rounds: int) -> Communication:
    """Fill in how long relays and the gateway wait for messages, once the medium is known."""
    gateway, medium, quality = communication.gateway, communication.medium, communication.quality
    if gateway is None or medium is None or medium.routed is None:
        return communication
    load, round_time = make_load(communication, medium.protocol), medium.round_time
    delays = np.append(quality.delay + quality.jitter, 0)[gateway.tree] * round_time
    hops = _hop_times(communication, load) + delays
    hop_time, path = hops.max(), load.along_paths(hops).max() + medium.routed.spread
    if communication.access:
        # Deadlines are checked only at the start of a round, so a wait must last at least one
        # round.
        most = (_WAITED * gateway.turns.every * round_time - medium.routed.spread) / max(
            load.hops.max(), 1
        )
        hop_time, path = max(min(hop_time, most), round_time), path + round_time
    transit = min(math.ceil(_MARGIN * path / round_time), rounds)
    hop_time = min(hop_time, NEVER / 4 / communication.network.size)
    return replace(communication, gateway=replace(gateway, hop_time=int(hop_time), transit=transit))


def _hop_times(communication: Communication, load: Load) -> np.ndarray:
    """Return the time in which each node's messages of a turn nearly always reach its parent."""
    gateway, access, demand = communication.gateway, communication.access, load.demands[0]
    assert gateway is not None
    if access is None:
        return np.zeros(len(load.tries))
    tries = (1 if gateway.turns.staggered else load.messages[0]) * (load.tries + 1)
    if frame := access.slotframe:
        time = frame.slots * frame.slot_time
        cells = load.cells(time / access.round_time, frame.route_refresh)[0]
        return time * (1 + tries * demand.frames / np.minimum(cells, max(len(frame.routed), 1)))
    held = demand.airtime / access.duty_cycle
    if access.routed and access.routed.cycle:
        cycles = access.routed.cycle + sum(phase.cycle for phase in access.phases.values())
        return tries * max(cycles + access.round_time, held)
    rivals = communication.hearing.around(np.ones(len(load.tries)))
    return tries * np.maximum(demand.usual * rivals, held)


def collected(name: str) -> str:
    """Return the value of ``gateway.collects`` as a plural noun."""
    return f"{name.removesuffix('s')}s"
