"""The name under which a study stores a run: a digest of everything its result depends on."""

import hashlib
import json
from typing import Any

import tomli_w

from ...nodes.algorithms.registry import ALGORITHMS
from ...support.registry import keys_of
from ..inputs.files import InputFiles
from ..scenario.digests import input_digests
from ..scenario.export import with_file_names
from ..scenario.scenario import Scenario, as_document

# In sweeps of format 1, a name was a digest of a scenario's whole text. These are the keys that
# each table then had, in the order in which they were written. They describe stored files, and
# never change.
_KEYS_V1 = {
    "": "format_version seed samples trials checkpoint_every "
    "network signals algorithm exchange links radio life",
    "network": "edges file variable generator nodes positions radius nearest probability side seed "
    "clusters cluster_file combination",
    "signals": "ar input_variance noise_variance snr_db impulse_probability impulse_ratio "
    "cluster_offsets flip_at walk_variance input_file desired_file series_file target_file "
    "target_name time_column node_column value_column variable sample_rate detrend",
    "algorithm": "name taps step_size coupling subbands bank_length bank_file order kernel_width "
    "regularization window forgetting options",
    "exchange": "mode codec bits keep refresh every coupling_every probability min_change "
    "max_change merge options",
    "links": "loss burst_length good_loss bad_loss delay jitter file channel hold min_delivery "
    "reach path_loss_exponent shadowing_db override",
    "override": "sender receiver loss delay jitter",
    "radio": "model bitrate send_power receive_power frame_payload frame_overhead ack_bytes "
    "retries spreading_factor bandwidth coding_rate preamble battery",
    "life": "failures mean_up mean_down sleep_period awake_samples sleep_together",
    "failures": "node at until",
}


def identity(scenario: Scenario, files: InputFiles | None = None) -> str:
    """Return a digest of the keys that differ from their defaults, and of the input files.

    Defaults are left out and keys are sorted, so the name stays the same when a release adds a key
    or reorders the keys.
    """
    changed = with_file_names(as_document(with_single_values(scenario), defaults=False))
    digests = input_digests(scenario, files or InputFiles())
    return short_digest(json.dumps([changed, digests], sort_keys=True, default=str))


def with_single_values(scenario: Scenario) -> Scenario:
    """Replace each table of values by algorithm with the value for the scenario's algorithm.

    If the algorithm does not use the key, the table's first value is taken.
    """
    name, values = scenario.algorithm.name, {}
    for key in keys_of(ALGORITHMS.values()):
        if isinstance(table := getattr(scenario.algorithm, key.name), dict):
            is_used = name in ALGORITHMS and key in ALGORITHMS[name].keys
            entry = name if is_used else next(iter(table), name)
            values[key.name] = key.value_for(entry, table)
    return scenario.model_copy(update={"algorithm": scenario.algorithm.model_copy(update=values)})


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def identity_v1(scenario: Scenario, files: InputFiles | None = None) -> str | None:
    """Return the scenario's name in format 1, or None if it sets a key that format 1 lacked."""
    scenario = with_single_values(scenario)
    changed = with_file_names(as_document(scenario, defaults=False))
    if _as_then(changed) != changed:
        return None
    document = _as_then(with_file_names(as_document(scenario)))
    digests = input_digests(scenario, files or InputFiles())
    order = [f"{table}.{key}" for table, keys in _KEYS_V1.items() for key in keys.split()]
    names = sorted(digests, key=lambda name: order.index(name.partition("[")[0]))
    return short_digest(tomli_w.dumps(document) + json.dumps({key: digests[key] for key in names}))


def _as_then(value: Any, table: str = "") -> Any:
    """Return ``value`` with only the keys of format 1, in the order that they had there."""
    if table not in _KEYS_V1:
        return value
    if isinstance(value, list):
        return [_as_then(item, table) for item in value]
    return {key: _as_then(value[key], key) for key in _KEYS_V1[table].split() if key in value}
