"""The names in sweeps of format 1, which were digests of a scenario's whole text.

This describes stored files, so it never changes, whatever keys are added.
"""

import json
from typing import Any

import tomli_w

from ...scenario.digests import input_digests
from ...scenario.export import with_file_names
from ...scenario.scenario import Scenario, as_document
from .identity import short_digest, with_single_values

# The keys that each table had, in the order in which they were written.
_KEYS = {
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


def identity_v1(scenario: Scenario) -> str | None:
    """The name that format 1 gave this scenario, or None if it sets a key that came later."""
    scenario = with_single_values(scenario)
    changed = with_file_names(as_document(scenario, defaults=False))
    if _as_then(changed) != changed:
        return None
    document, digests = _as_then(with_file_names(as_document(scenario))), input_digests(scenario)
    order = [f"{table}.{key}" for table, keys in _KEYS.items() for key in keys.split()]
    files = sorted(digests, key=lambda name: order.index(name.partition("[")[0]))
    return short_digest(tomli_w.dumps(document) + json.dumps({key: digests[key] for key in files}))


def _as_then(value: Any, table: str = "") -> Any:
    """``value`` with the keys of format 1 alone, in their order."""
    if table not in _KEYS:
        return value
    if isinstance(value, list):
        return [_as_then(item, table) for item in value]
    return {key: _as_then(value[key], key) for key in _KEYS[table].split() if key in value}
