"""Works out the energy that each node spends in a round, apart from its radio frames."""

import numpy as np

from ...messaging.access import SECOND
from ...messaging.communication import Communication
from ...network.processor import PROCESSORS
from ...nodes import trust
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.algorithms.nlms import normalised_operations
from ...nodes.energy import EnergySettings
from ...nodes.protocols.contract import Protocol
from ...support.errors import warn
from ..scenario.scenario import Scenario
from .names import with_figures_of


def build_energy(
    scenario: Scenario,
    algorithm: AlgorithmSettings,
    protocol: Protocol,
    communication: Communication,
    learns: bool,
) -> EnergySettings:
    """Return the energy settings. ``learns`` says whether the combination weights are adaptive."""
    section, access, radio = scenario.processor, communication.access, communication.radio
    processor = with_figures_of(section, PROCESSORS[section.model])
    seconds: np.ndarray = np.zeros(communication.network.size)
    if protocol.collection and protocol.collection.multiplications:
        seconds += processor.seconds(np.array(protocol.collection.multiplications(algorithm)))
    elif section.operations is not None:
        seconds += processor.seconds(np.array(section.operations))
    elif processor.cycles:
        seconds = processor.seconds(multiply_adds(algorithm, communication, learns))
        if not communication.can_catch_up and algorithm.entry.operations:
            warn(
                "the operations of a protocol's class are not known, so the processor is charged "
                f"only for {algorithm.entry.name} and for combining; give processor.operations"
            )
    if communication.relays:
        seconds = np.bincount(communication.relays.centres, seconds, len(seconds))
    rest = sleep = 0.0
    if access is not None:
        sleep = radio.sleep_power * access.round_time / SECOND
        rest = sleep if access.sleeps else radio.idle_power * access.round_time / SECOND
        is_free = radio.idle_power and not radio.sleep_power and scenario.radio.sleep_power is None
        if access.sleeps and is_free:
            warn(
                f"radio.model {scenario.radio.model!r} has no figure for sleep, so battery life "
                "comes out too long; give radio.sleep_power and radio.wake_time"
            )
    sense = section.sample_energy * algorithm.samples_per_round
    return EnergySettings(seconds, processor.power, sense, rest, sleep)


def multiply_adds(
    algorithm: AlgorithmSettings, communication: Communication, learns: bool = False
) -> np.ndarray:
    """Return each node's multiplications in an average round, for algorithm, bank and codec.

    Combining and coding count only in the rounds that have a turn, and no message is assumed to be
    lost.
    """
    network, codec = communication.network, communication.codec.entry
    if (operations := algorithm.entry.operations) is None:
        operations = normalised_operations
        warn(
            f"the operations of {algorithm.entry.name} are not known, so the processor is charged "
            "for a normalised update; give processor.operations"
        )
    encode, decode = codec.multiplications_per_tap
    combined, coupled, coding = np.ones(network.size), *np.zeros((2, network.size))
    for kind in communication.sent:
        links, turns = kind.links, kind.schedule.probability / kind.schedule.every
        heard = np.bincount(network.receivers[links], minlength=network.size)
        within = np.bincount(network.receivers[links], network.within[links], network.size)
        sends = np.bincount(network.senders[links], minlength=network.size) > 0
        combined += turns * within * (kind.length / algorithm.taps)
        coupled += heard - within
        coding += turns * kind.length * ((encode + decode) * sends + decode * heard)
    count = operations(algorithm, combined, coupled).multiplications
    if learns:
        turns = 1 / communication.exchanges[0].schedule.every
        count = count + trust.multiplications(algorithm.taps, turns, combined - 1)
    return count + algorithm.bank_multiplications + coding
