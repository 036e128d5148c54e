"""Makes the plan of a run, which is a scenario with its files read and its defaults filled in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...network.build import warn_of_weak_spots
from ...network.graph import Network
from ...nodes.blueprint import Blueprint
from ...nodes.group import Span
from ...nodes.group_arrays import describe_state
from ...support.errors import InputError, held_warnings, warn
from ...support.kernels.packs import WIDTH
from ..inputs.files import InputFiles
from ..inputs.networks.links import MeasuredLinks, read_links
from ..inputs.record import Decision, Record, file_role
from ..inputs.tables.ids import UnknownIds
from ..scenario.digests import input_digests
from ..scenario.scenario import Scenario, as_document, is_set
from .access import with_access
from .algorithm import (
    build_algorithm,
    build_trust,
    check_signals_suit,
    choose_algorithm,
    try_users_classes,
    with_taps_of,
)
from .arithmetic import with_arithmetic
from .communication import build_communication, with_codec_tried
from .energy import build_energy
from .fit import warn_of_late_messages, warn_of_what_does_not_fit
from .fusion import with_relays
from .gateway import with_collection, with_gateway, with_waits
from .ineffective_keys import (
    warn_of_identical_trials,
    warn_of_ineffective_keys,
    warn_of_unused_layouts,
)
from .life import build_life, with_whole_messages
from .memory import check_fits, memory_needed
from .meter import build_meter
from .protocol import choose_protocol, warn_of_protocol, with_messages
from .recordings import RecordedSignals, read_recordings
from .signals import build_signals
from .topology import build_network, column_with_ids
from .weights import build_weights

_DEFAULT_SAMPLES, _DEFAULT_TRIALS = 20_000, 10
# This covers two copies of w, ψ, Δ, w*, the samples and the messages.
_LEAST_BYTES_PER_WEIGHT = 128
# A run below this size is quick to plan, so its memory is checked only after planning.
_FEW_BYTES = 1 << 24
_MANY_NODES = 20_000  # A graph with more nodes than this takes seconds to build.


@dataclass(frozen=True)
class Plan:
    scenario: Scenario  # Its samples, trials and taps are filled in.
    blueprint: Blueprint
    recordings: RecordedSignals
    rounds: int
    memory: int  # In bytes.
    state_columns: dict[str, Sequence[str]]  # The column names of the state arrays that are tables.
    measured: MeasuredLinks | None
    warnings: tuple[str, ...] = ()
    # The digests of the input files, at the time when they were read.
    input_digests: dict[str, str] = field(default_factory=dict)

    @property
    def network(self) -> Network:
        return self.blueprint.communication.network

    @property
    def samples_per_round(self) -> int:
        return self.blueprint.algorithm.samples_per_round

    @property
    def round_seconds(self) -> float:
        """The length of a round, or NaN if there is no sample rate."""
        return self.samples_per_round / (self.recordings.sample_rate or math.nan)

    def row_ends(self, rounds: int) -> np.ndarray:
        """Return the rounds completed at each row of the curves, in a run of ``rounds``."""
        stride = self.blueprint.meter.stride
        return np.minimum(np.arange(stride, rounds + stride, stride), rounds)

    def span(self, first: int, last: int) -> Span:
        """Return the span of these rounds, with its part of the recordings."""
        part = slice(first * self.samples_per_round, last * self.samples_per_round)
        signals = self.recordings.input, self.recordings.desired
        return Span(first, last, *(None if x is None else np.asarray(x[part]) for x in signals))


def make_plan(
    scenario: Scenario,
    quiet: bool = False,
    files: InputFiles | None = None,
    decisions: list[Decision] | None = None,
) -> Plan:
    """Return the plan of a scenario, after checking all that can be checked before a run.

    Warnings are kept in the plan, and are also shown unless ``quiet`` is set. Plans that share the
    same ``files`` read each file only once. The readers' decisions are added to ``decisions``, even
    if a file is refused in the end.
    """
    files, decisions = files or InputFiles(), [] if decisions is None else decisions
    record = Record(as_document(scenario.layout) if scenario.layout else {}, decisions)
    with held_warnings() as messages, np.errstate(all="ignore"), file_role("", record):
        try:
            plan = _plan(scenario, files)
        except UnknownIds as error:
            if (column := column_with_ids(scenario.network, error.ids, files)) is None:
                raise
            messages.clear()
            decisions.clear()
            warn(
                f"network.positions: the ids are taken from the column {column!r}, because it "
                "matches the ids in the other files. To use another column, set network.id_column."
            )
            plan = _plan(scenario.replace({"network.id_column": column}), files)
        warn_of_unused_layouts(scenario, decisions)
    # Drop a reader's warning if the user has already settled the doubt with a key that the reader
    # does not see, such as links.reach.
    doubts = [one for one in decisions if one.key in ("links.reach", "network.combination_file")]
    settled = {one.warning for one in doubts if is_set(scenario, one.key)}
    messages = [message for message in dict.fromkeys(messages) if message not in settled]
    for message in [] if quiet else messages:
        warn(message)
    return replace(plan, warnings=tuple(messages), input_digests=input_digests(scenario, files))


def _plan(scenario: Scenario, files: InputFiles) -> Plan:
    links = scenario.links
    if isinstance(scenario.network.nodes, int):
        _refuse_early(scenario, scenario.network.nodes)
    settings = links.channel, links.hold, links.time_format
    measured = None
    if links.file is not None:
        measured = files.read(read_links, links.file, *settings, role="links")
    network = build_network(scenario, measured, files)
    _refuse_early(scenario, network.size)
    chosen = choose_algorithm(scenario.algorithm, files)
    protocol = with_collection(scenario, choose_protocol(scenario, chosen.entry, files))
    per_round = len(chosen.rows.bank)
    check_signals_suit(scenario, chosen)
    recordings = read_recordings(scenario.signals, network, files)
    scenario = with_taps_of(scenario, recordings.features)
    samples = _samples(scenario, recordings, per_round)
    warn_of_ineffective_keys(scenario, samples)
    trials = _trials(scenario, recordings.trials)
    rounds = samples // per_round

    round_rate = (recordings.sample_rate or 0) / per_round
    if measured is not None and measured.duration and not round_rate:
        warn("links.file: with no signals.sample_rate, the trace is spread over the whole run")
        round_rate = rounds / measured.duration
    communication = build_communication(scenario, protocol, network, measured, round_rate, files)
    whole_network, network = network, communication.network
    heard = communication.heard
    is_thinned = len(heard.senders) < len(whole_network.senders)
    if not scenario.gateway.replaces_diffusion:
        warn_of_weak_spots(heard, f"with links.best = {links.best}, " * is_thinned)

    signals, powers = build_signals(scenario, network, recordings, rounds * per_round, files)
    algorithm = build_algorithm(scenario, chosen, network, powers.input)
    protocol, communication = with_messages(protocol, algorithm, communication)
    communication = with_codec_tried(scenario, with_whole_messages(scenario, communication))
    round_seconds = per_round / (recordings.sample_rate or math.nan)
    life = build_life(scenario, communication, algorithm, round_seconds)
    communication = with_gateway(
        communication, scenario, protocol.collection, algorithm, signals, (rounds, round_seconds)
    )
    if scenario.algorithm.has_centres:
        communication = with_relays(communication, scenario, per_round, rounds)
        life = replace(life, is_ideal=True)
    else:
        communication = with_access(communication, scenario.access, round_seconds, rounds)
    communication = with_waits(communication, rounds)
    warn_of_late_messages(algorithm, communication)
    trust = build_trust(scenario, algorithm, protocol, communication, rounds, trials)
    weights = np.zeros(len(network.senders))
    weights[communication.listened] = build_weights(scenario, whole_network, heard, protocol, files)
    warn_of_protocol(scenario, protocol, communication, weights)
    meter = build_meter(scenario, network, rounds, samples, per_round, signals, powers)
    has_measure = protocol.own is not None and protocol.own.plugin.has_method("measure")
    blueprint = Blueprint(
        algorithm=algorithm,
        protocol=protocol,
        signals=signals,
        communication=communication,
        link_weights=weights,
        trust=trust,
        life=life,
        energy=build_energy(scenario, algorithm, protocol, communication, trust is not None),
        meter=replace(meter, has_own_measure=has_measure),
        trials=trials,
    )
    blueprint = with_arithmetic(scenario, blueprint, recordings, rounds)
    warn_of_what_does_not_fit(blueprint, round_seconds)
    if recordings.trials is None:
        warn_of_identical_trials(scenario, blueprint)
    allocator = describe_state(blueprint)
    has_medium = blueprint.communication.medium is not None
    check_fits(memory := memory_needed(allocator, trials, has_medium))
    blueprint = try_users_classes(scenario.algorithm, blueprint)
    columns = {name: saved.columns for name, saved in allocator.saved.items() if saved.columns}
    filled_in = scenario.model_copy(update={"samples": samples, "trials": trials})
    return Plan(
        scenario=filled_in,
        blueprint=blueprint,
        recordings=recordings,
        rounds=rounds,
        memory=memory,
        state_columns=columns,
        measured=measured,
    )


def _refuse_early(scenario: Scenario, nodes: int) -> None:
    """Refuse a run that cannot fit, before a large graph or a large target is made for it."""
    lanes = nodes * _trials(scenario)
    if (least := _LEAST_BYTES_PER_WEIGHT * lanes * scenario.algorithm.taps) > _FEW_BYTES:
        check_fits(least, "at least")
    if nodes > _MANY_NODES:  # Each node needs at least as much memory as a node with no links.
        algorithm = as_document(scenario.algorithm) | {"step_size": 0.1}
        sample = Scenario(network={"nodes": WIDTH}, trials=1, samples=2**20, algorithm=algorithm)
        check_fits(make_plan(sample, quiet=True).memory * lanes // WIDTH, "at least")


def _trials(scenario: Scenario, recorded: int | None = None) -> int:
    if recorded is not None:
        if (scenario.trials or 0) > recorded:
            raise InputError(
                f"trials is {scenario.trials}, but signals.regressor_file has {recorded}; lower it"
            )
        return scenario.trials or recorded
    is_fixed = scenario.signals.records_desired and scenario.signals.reference_one_in == 1
    return scenario.trials or (1 if is_fixed else _DEFAULT_TRIALS)


def _samples(scenario: Scenario, recordings: RecordedSignals, per_round: int) -> int:
    recorded = None if recordings.input is None else len(recordings.input)
    samples = scenario.samples or (_DEFAULT_SAMPLES if recorded is None else recorded)
    if recorded is not None and samples > recorded:
        raise InputError(f"samples is {samples}, but the recording gives {recorded}; lower it")
    if samples < per_round:
        raise InputError(f"samples is {samples}, but one round takes {per_round} samples; raise it")
    return samples
