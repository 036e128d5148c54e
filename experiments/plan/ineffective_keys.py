"""Warns of keys that were set but can have no effect on the run."""

from collections.abc import Iterator

import numpy as np

from ...nodes.blueprint import Blueprint
from ...support.errors import some, warn
from ..inputs.record import Decision
from ..scenario.layout import FILES
from ..scenario.scenario import Scenario, as_document, is_set
from ..scenario.values import Section

ALIKE = "the same, so they give no margin of error; set trials = 1"


def warn_of_ineffective_keys(scenario: Scenario, samples: int) -> None:
    """Warn of each key that differs from its default but has no effect.

    The keys of algorithms, codecs and radios are exempt, so that a sweep can set them all and vary
    only the name.
    """
    signals, links, life = scenario.signals, scenario.links, scenario.life
    has_desired, has_input, network = (
        signals.records_desired,
        signals.records_input,
        scenario.network,
    )
    has_count = any(isinstance(given, int) for given in (network.clusters, network.true_clusters))
    is_tsch, has_gateway = scenario.access.protocol == "tsch", scenario.gateway.node is not None
    noise = "noise_variance snr_db alpha impulse_probability cluster_offsets"
    layout = "time_column time_format node_column value_column where missing skip_broken_rows"
    layout += " variable detrend time_step file_nodes hold"
    cases = [
        (has_input, "signals", "ar input_variance independent_regressors", "the input is recorded"),
        (has_desired, "signals", noise, "the desired signal is recorded"),
        (not has_input, "signals", layout, "there is no recording"),
        (
            signals.regressor_file is None,
            "signals",
            "intercept standardize",
            "there is no regressor_file",
        ),
        (not has_count, "network", "clustering", "clusters is not given as a number"),
        (
            (signals.flip_at or 0) >= samples,
            "signals",
            "flip_at",
            "the run ends before that sample",
        ),
        (links.file is None, "links", "channel hold time_format", "there is no links.file"),
        (
            links.file is None and not links.reach,
            "links",
            "min_delivery",
            "neither links.file nor links.reach is set",
        ),
        (
            not is_tsch,
            "access",
            "slotframe channels keep_alive route_refresh",
            "access.protocol is not tsch",
        ),
        (is_tsch, "access", "duty_cycle", "TSCH keeps to its schedule"),
        (is_tsch and not has_gateway, "access", "route_refresh", "there is no gateway"),
        (
            not (life.failures or life.mean_up or scenario.exchange.join),
            "life",
            "reboots",
            "no node fails",
        ),
        (not links.burst_length, "links", "good_loss bad_loss", "there is no burst_length"),
        (
            links.file is None
            and not (links.reach or links.override)
            and not links.good_loss < links.loss < links.bad_loss,
            "links",
            "burst_length",
            "loss does not lie between good_loss and bad_loss",
        ),
    ]
    for applies, name, keys, reason in cases:
        if applies and (changed := list(_changed(getattr(scenario, name), keys.split()))):
            warn(f"[{name}] {some(changed)}: no effect, because {reason}")


def warn_of_unused_layouts(scenario: Scenario, decisions: list[Decision]) -> None:
    """Warn of keys in ``[layout]`` that had no effect, because no reader needed their decision."""
    decided = {decision.key for decision in decisions}
    for name, keys in as_document(scenario.layout).items() if scenario.layout else ():
        file = FILES[name][0]
        unused = [key for key in keys if f"layout.{name}.{key}" not in decided]
        if not is_set(scenario, file):
            warn(f"[layout] {name}: no effect, because there is no {file}")
        elif unused := [key for key in unused if key not in ("comments", "decimal")]:
            warn(f"[layout.{name}] {some(unused)}: no effect on the data in this {file}")


def warn_of_identical_trials(scenario: Scenario, blueprint: Blueprint) -> None:
    communication, exchange = blueprint.communication, scenario.exchange
    loss, access = communication.quality.trace.loss, communication.access
    is_exchange_random = (
        np.any((loss > 0) & (loss < 1))
        or communication.quality.jitter.any()
        or 0 < exchange.probability < 1
        or (access is not None and not access.is_scheduled)
        or communication.codec.entry.is_random
        or communication.noise_variance
    )
    own = blueprint.protocol.own
    plugins = blueprint.algorithm.entry.plugin, own and own.plugin
    is_random = (
        not scenario.signals.records_desired
        or scenario.signals.reference_one_in > 1
        or any(fault.kind == "noisy" for fault in scenario.signals.faults)
        or (communication.is_used.any() and is_exchange_random)
        or (communication.gateway and (access or is_exchange_random))
        or scenario.life.mean_up
        or not blueprint.algorithm.entry.is_for_one_trial
        or any(plugin and plugin.asks_for("rng") for plugin in plugins)
    )
    if blueprint.trials > 1 and not is_random:
        warn(
            "trials: the desired signal is recorded and nothing is random, so all "
            f"{blueprint.trials} trials are {ALIKE}"
        )


def _changed(section: Section, keys: list[str]) -> Iterator[str]:
    fields = type(section).model_fields
    return (key for key in keys if getattr(section, key) != fields[key].default)
