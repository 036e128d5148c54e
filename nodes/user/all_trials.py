"""Runs a user's class that has ``direction``. The round pauses so that Python can compute Δ."""

import numpy as np

from ...support.errors import InputError
from ...support.kernels.allocator import Allocator, SavedInstances
from ...support.kernels.lanes import get_lanes, set_lanes
from ...support.plugins import Plugin
from ..algorithms.contract import Filters
from ..algorithms.rows import row_start


class AllTrials:
    """One instance of the user's class for each node, working on all trials at once."""

    def __init__(
        self, plugin: Plugin, filters: Filters, allocator: Allocator, ids: list[str]
    ) -> None:
        layout = allocator.layout
        self._ids = [ids[node] for node in layout.nodes]
        self._plugin, self._filters, self._lanes = plugin, filters, layout.lanes
        self._trials, self._taps = len(layout.trials), filters.delta.shape[1]
        self._instances = [
            plugin.create(trials=self._trials, taps=self._taps) for _ in layout.nodes
        ]
        allocator.save("algorithm", SavedInstances(self._instances, allocator.own))

    def find_direction(self, n: int) -> None:
        """Write each node's Δ for round ``n``."""
        filters, shape = self._filters, (len(self._instances), self._trials)
        starts = [row_start(filters, n, lag) for lag in range(filters.order)]
        places = np.subtract.outer(starts, np.arange(self._taps)) % filters.bands.shape[2]
        usable = get_lanes(filters.usable, self._lanes).reshape(shape) > 0
        regressors = get_lanes(filters.bands, self._lanes)[:, :, places].reshape(
            *shape, -1, self._taps
        )
        errors = get_lanes(filters.errors, self._lanes).reshape(*shape, -1)
        weights = get_lanes(filters.weights, self._lanes).reshape(*shape, -1)

        deltas = np.zeros(weights.shape)
        blamed = self._plugin.blamed(lambda: f"at node {self._ids[k]} in round {n}")
        with blamed, np.errstate(all="ignore"):
            for k in np.flatnonzero(usable.any(axis=1)):
                # With fresh arrays in C order, NumPy's sums round the same way in any group.
                delta = self._instances[k].direction(
                    weights[k].copy(),
                    np.where(usable[k, :, None, None], regressors[k], 0.0).copy(),
                    np.where(usable[k, :, None], errors[k], 0.0).copy(),
                )
                if np.shape(delta) != weights[k].shape:
                    raise InputError(
                        f"direction gave shape {np.shape(delta)}, but it must return an array of "
                        f"trials × taps = {weights[k].shape}"
                    )
                deltas[k] = delta
        set_lanes(filters.delta, deltas.reshape(self._lanes, -1))
