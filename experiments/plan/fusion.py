"""Works out the cost of carrying raw samples to each cluster's fusion centre.

In each turn, a node sends a single message to the next node on its path. The message holds its own
new samples and all the samples that it relays. One more turn follows if samples are left at the end
of the run. Each frame is sent once and never collides, and w is not sent back, so the cost is a
lower bound for these paths.
"""

from dataclasses import replace

import numpy as np

from ...messaging import ledger
from ...messaging.communication import Communication, Relays
from ...messaging.message import HEADER_BYTES
from ...messaging.outbox import Schedule
from ...network.routes import tree_to_centre
from ...support.errors import some, warn
from ...support.kernels.packs import WIDTH
from ..scenario.scenario import Scenario, as_document
from .gateway import WIDTHS


def with_relays(
    communication: Communication, scenario: Scenario, per_round: int, rounds: int
) -> Communication:
    """Return the communication with relayed samples in place of the exchange of estimates.

    ``per_round`` is the number of samples in a round.
    """
    network, every = communication.network, scenario.exchange.every
    w, samples = (replace(kind, schedule=Schedule(0)) for kind in communication.kinds)
    _warn_of_what_is_left_out(communication, scenario)
    if not every:
        return replace(communication, kinds=(w, samples))
    trees = [tree_to_centre(network, cluster) for cluster in range(len(network.cluster_names))]
    links = np.concatenate([tree.links for tree in trees])
    loads = np.concatenate([tree.loads for tree in trees])
    node_costs = np.zeros((2, network.size, WIDTH))
    link_costs = np.zeros((2, len(network.senders), WIDTH))
    for turn, length in enumerate([every, rounds % every or every]):
        values = length * per_round * _values_in_a_sample(scenario)
        own_bytes = values * WIDTHS.get(scenario.exchange.codec, 2)
        at_sender, at_receiver = _hop_costs(communication, links, own_bytes * loads)
        np.add.at(node_costs[turn], network.senders[links], at_sender)
        np.add.at(node_costs[turn], network.receivers[links], at_receiver)
        np.add.at(link_costs[turn], links, at_sender + at_receiver)
    centres = np.array([tree.centre for tree in trees])[network.clusters]
    is_used = link_costs[0, :, ledger.TRANSMISSIONS] > 0
    return replace(
        communication,
        kinds=(replace(w, heard_on=np.zeros_like(is_used)), replace(samples, heard_on=is_used)),
        relays=Relays(every, rounds, centres, node_costs, link_costs),
    )


def _values_in_a_sample(scenario: Scenario) -> float:
    """Return the mean number of values that a node sends for each sample.

    The centre needs a whole regressor only for samples that have a d. The intercept is constant, so
    it is not sent.
    """
    signals = scenario.signals
    if signals.has_whole_regressors:
        features = scenario.algorithm.taps - (signals.intercept and signals.records_input)
        return (features + 1) / signals.reference_one_in
    is_series = signals.series_file is not None  # One series serves as both u and d.
    return 1.0 if is_series else 1 + 1 / signals.reference_one_in


def _hop_costs(
    communication: Communication, links: np.ndarray, payloads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return what a message on each of these links costs its sender and its receiver."""
    radio, lengths = communication.radio, communication.network.lengths
    power = radio.power_to_reach(np.zeros(len(links)) if lengths is None else lengths[links])
    message = payloads + HEADER_BYTES
    largest = np.minimum(message, radio.frame_payload or np.inf)
    whole, rest = np.divmod(message, largest)
    frames = whole + (rest > 0)
    senders = communication.network.senders[links]
    airtime = whole * radio.airtime(largest + radio.frame_overhead, senders)
    airtime += (rest > 0) * radio.airtime(rest + radio.frame_overhead, senders)
    acks = frames * (communication.unicast and radio.ack_bytes > 0)
    ack_airtime = acks * radio.airtime(np.array(radio.ack_bytes), senders)

    at_sender, at_receiver = np.zeros((2, len(links), WIDTH))
    at_sender[:, ledger.TRANSMISSIONS] = 1
    at_sender[:, ledger.PAYLOAD], at_sender[:, ledger.MESSAGE] = payloads, message
    for costs, size, sending, receiving in (
        (at_sender, message + frames * radio.frame_overhead, airtime, ack_airtime),
        (at_receiver, acks * radio.ack_bytes, ack_airtime, airtime),
    ):
        costs[:, ledger.AIR], costs[:, ledger.AIRTIME] = size, sending
        costs[:, ledger.SEND_ENERGY] = sending * power
        costs[:, ledger.RECEIVE_ENERGY] = receiving * radio.receive_power
    return at_sender, at_receiver


def _warn_of_what_is_left_out(communication: Communication, scenario: Scenario) -> None:
    quality, exchange = communication.quality, scenario.exchange
    left_out = {
        "the links' losses": quality.trace.loss.any(),
        "the links' delays": quality.longest_delay,
        "the links' noise": communication.noise_variance,
        "[access]": scenario.access.protocol != "none",
        "[life]": as_document(scenario.life, defaults=False),
        "false estimates": any(f.kind == "false-estimates" for f in scenario.signals.faults),
        "the schedule's rules": exchange.probability < 1
        or exchange.min_change
        or exchange.max_change,
    }
    if names := [name for name, applies in left_out.items() if applies]:
        warn(
            f"a fusion centre gets every sample at once and ignores {some(names)}, so its "
            "accuracy is the best case and its cost a lower bound"
        )
    if scenario.radio.battery is not None:
        warn(
            "radio.battery: with a fusion centre, batteries never empty and every node works to "
            "the end, even if the battery life comes out shorter than the run"
        )
    if exchange.every and exchange.codec not in WIDTHS:
        warn(
            "exchange.codec applies only to estimates, so a fusion centre's samples count as "
            "float16"
        )
