"""The arrays and columns that checkpoints of format 1 hold.

The old names describe files that users have stored, so they must never change. If an array is
renamed in the code, change only the new name that its old name maps to.
"""

from ...nodes.state import State

_KINDS = "w", "psi"
_GROUP_NAMES = {
    **{name: name for name in ("weights", "intermediate", "target", "input", "desired", "bands")},
    **{name: name for name in ("awake", "churned", "emptied", "rounds_off", "sums", "algorithm")},
    **{name: f"threshold.{name}" for name in ("recent", "ordered", "levels")},
    "past": "past_input",
    "steady": "steady_sums",
    "gaps": "coupling_differences",
}
_EXCHANGE_NAMES = {
    **{
        name: name for name in ("counts", "sent", "messages", "lengths", "due", "expected", "fresh")
    },
    **{name: name for name in ("fates", "node_ledger", "link_ledger", "encoders", "decoders")},
    "heard": "decoded",
    "echo": "own_decoded",
    "echo_expected": "own_expected",
    "echoes": "own_decoders",
    "fading": "burst_states",
}
_NEW_NAMES = _GROUP_NAMES | {
    f"{kind}.{old}": f"{kind}.{new}" for kind in _KINDS for old, new in _EXCHANGE_NAMES.items()
}
NAMES_TODAY = frozenset(_NEW_NAMES.values())

_SUMS = "deviation", "error", "naive_error", "predictions"
_LEDGER = (
    *("transmissions", "payload_bytes", "message_bytes", "air_bytes", "airtime_s"),
    *("send_energy_j", "receive_energy_j", "padding"),
)
COLUMNS = {
    "curves": (
        *_SUMS,
        "message_bytes",
        "air_bytes",
        "energy_j",
        "deviation_margin",
        "error_margin",
    ),
    "sums": _SUMS,
    "steady_sums": _SUMS,
    **{f"{kind}.{part}_ledger": _LEDGER for kind in _KINDS for part in ("node", "link")},
    **{f"{kind}.fates": ("deliveries", "losses", "undecodable") for kind in _KINDS},
}


def upgrade(state: State) -> State:
    """Return the arrays under the names that this release gives them."""
    return {_NEW_NAMES[name]: array for name, array in state.items()}
