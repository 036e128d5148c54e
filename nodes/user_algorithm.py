"""A user's own algorithm, standing in for the compiled directions at the same step."""

import numpy as np

from ..support.errors import InputError
from ..support.kernels.lanes import Layout, get_lanes, set_lanes
from ..support.plugins import Plugin
from .arrays import GroupArrays


class UserAlgorithm:
    """One instance of the user's class for each node, working on all trials at once."""

    def __init__(self, plugin: Plugin, nodes: GroupArrays, layout: Layout) -> None:
        self._plugin, self._nodes, self._lanes = plugin, nodes, layout.lanes
        self._trials, self._taps = len(layout.trials), nodes.direction.delta.shape[1]
        self.instances = [plugin.create(trials=self._trials, taps=self._taps) for _ in layout.nodes]

    def direct(self, n: int) -> None:
        rows, shape = self._nodes.rows, (len(self.instances), self._trials)
        lags = np.arange(rows.order)[:, None] + np.arange(self._taps)
        times = ((n + 1) * len(rows.bank) - 1 - lags) % rows.bands.shape[2]
        whole = get_lanes(rows.whole, self._lanes).reshape(shape) > 0
        regressors = get_lanes(rows.bands, self._lanes)[:, :, times].reshape(*shape, -1, self._taps)
        errors = get_lanes(rows.errors, self._lanes).reshape(*shape, -1)
        weights = self._nodes.estimates.weights[: self._lanes, : self._taps].reshape(*shape, -1)

        deltas = np.zeros_like(weights)
        with self._plugin.blamed(), np.errstate(all="ignore"):
            for k in np.flatnonzero(whole.any(axis=1)):
                # Fresh arrays in C order: NumPy's sums then round alike in any group.
                delta = self.instances[k].direction(
                    weights[k].copy(),
                    np.where(whole[k, :, None, None], regressors[k], 0.0).copy(),
                    np.where(whole[k, :, None], errors[k], 0.0).copy(),
                )
                if np.shape(delta) != weights[k].shape:
                    raise InputError(
                        f"{self._plugin.path}: {self._plugin.name}.direction gave shape "
                        f"{np.shape(delta)}, not trials × taps = {weights[k].shape}"
                    )
                deltas[k] = delta
        set_lanes(self._nodes.direction.delta, deltas.reshape(self._lanes, -1))
