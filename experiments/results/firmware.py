"""The figures and warnings of a run whose nodes ran the exported C."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...nodes.diffusion import WEIGHTS
from ...nodes.firmware.running import FAINT, TALLIES, TALLY_COLUMNS
from ...support.errors import some
from ...support.units import format_share
from ..coordinator.coordinator import Snapshot
from ..plan.arithmetic import rounding_doubts
from .traffic import Columns

NEEDED = [TALLIES]
# A sample is faint if it is too small for its fixed-point scale. At the planned signal level a few
# samples in a hundred are faint. A node with more than this share gets a warning.
_MOST_FAINT = 0.4


def _tallies(snapshot: Snapshot) -> dict[str, np.ndarray]:
    """Return each node's counts, summed over the trials."""
    return dict(zip(TALLY_COLUMNS, snapshot.state[TALLIES].sum(axis=1).T, strict=True))


def summary(snapshot: Snapshot) -> dict[str, Any]:
    blueprint, energy = snapshot.plan.blueprint, snapshot.plan.blueprint.energy
    if blueprint.arithmetic is None:
        return {}
    figures = {
        "arithmetic": blueprint.arithmetic.name,
        "saturations": _tallies(snapshot)["saturations"].sum(),
        "core": energy.core,
        "instructions_per_round": None
        if energy.instructions is None
        else energy.instructions.max(),
        "cycles_per_instruction": energy.core
        and snapshot.plan.scenario.processor.cycles_per_instruction,
    }
    return {"firmware": figures}


def node_columns(snapshot: Snapshot) -> Columns:
    blueprint, columns = snapshot.plan.blueprint, {}
    if blueprint.arithmetic and blueprint.arithmetic.is_fixed:
        columns["saturations"] = _tallies(snapshot)["saturations"]
    if blueprint.energy.instructions is not None:
        columns["instructions_per_round"] = blueprint.energy.instructions
    return columns


def cautions(snapshot: Snapshot, nodes: Columns) -> Iterator[str]:
    if snapshot.plan.blueprint.arithmetic is None:
        return
    tallies, ids = _tallies(snapshot), np.array(snapshot.plan.network.ids, object)
    mend = 'to see what that costs, compare with algorithm.arithmetic = "float32"'
    if (counts := tallies["saturations"]).any():
        yield (
            f"fixed point: {counts.sum():,} values saturated at node {some(ids[counts > 0])}, "
            f"because a sample, a step or a weight was too large for its scale; {mend}"
        )
    if snapshot.plan.recordings.desired is not None:
        weights, noise = snapshot.state[WEIGHTS][:, 0], 10 ** (nodes["steady_mse_db"] / 10)
        yield from rounding_doubts(snapshot.plan.blueprint, weights, noise)
    for name, signal in ("inputs", "the input u"), ("desireds", "the desired signal d"):
        shares = tallies[f"faint_{name}"] / np.maximum(tallies[name], 1)
        if (is_faint := shares > _MOST_FAINT).any():
            yield (
                f"fixed point: at node {some(ids[is_faint])}, {signal} is too small for its scale: "
                f"up to {format_share(shares.max())} of its samples are below {FAINT} steps of "
                f"32,767. The scale leaves room for the largest samples; {mend}"
            )
