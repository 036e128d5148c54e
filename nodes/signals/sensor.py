"""Applies sensor faults to the desired signal d, and thins out scarce reference readings.

The meter scores the node against the true d before this module changes it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.compiling import inlined
from ...support.kernels.lanes import Layout
from ...support.kernels.maths import is_number
from ...support.kernels.packs import WIDTH, element, load, store, where
from ...support.kernels.streams import Purpose, gaussians, uniform
from .model import Fault, SignalModel
from .sampling import Samples

_KINDS = "gain", "offset", "stuck", "noisy"
_GAIN, _OFFSET, _STUCK, _NOISY = range(len(_KINDS))


class FaultTable(NamedTuple):
    """A row for each of a group's faults in each trial, sorted by lane and then as listed."""

    starts: np.ndarray  # Where each tile's rows begin, followed by the end of the last.
    lanes: np.ndarray
    kinds: np.ndarray
    times: np.ndarray  # the first sample with the fault, and the first without
    values: np.ndarray


class Sensor(NamedTuple):
    samples: Samples
    faults: FaultTable
    noise_streams: np.ndarray  # tiles × 8
    reference_share: float
    reference_streams: np.ndarray  # by lane
    last_reading: np.ndarray  # tiles × 8: the newest d that the node got


def fault_table(faults: Sequence[Fault], kinds: Sequence[str], layout: Layout) -> FaultTable:
    """Return the table of the faults of these ``kinds``, each numbered by its index there."""
    own = [
        (number, fault.node, kinds.index(fault.kind), fault.first, fault.end)
        for number, fault in enumerate(faults)
        if fault.kind in kinds and layout.owners[fault.node] == layout.group
    ]
    table = np.array(own, np.int64).reshape(-1, 5)
    lanes = layout.lanes_of(table[:, 1])
    order = np.argsort(lanes, kind="stable")
    rows = layout.each_trial(table)[order]
    return FaultTable(
        np.searchsorted(lanes[order], WIDTH * np.arange(layout.tiles + 1)),
        lanes[order],
        rows[:, 2].copy(),
        rows[:, 3:].copy(),
        np.array([fault.value for fault in faults], float)[rows[:, 0]],
    )


@inlined
def is_active(faults: FaultTable, row: int, t: int) -> bool:
    return faults.times[row, 0] <= t < faults.times[row, 1]


def make_sensor(
    model: SignalModel, samples: Samples, seed: int, allocator: Allocator
) -> tuple[BoundKernel, np.ndarray]:
    """Return a kernel that takes a tile and the round, and the last readings that it keeps."""
    layout = allocator.layout
    is_compared_with_last = samples.are_whole and model.tap_predictors is None
    if not (model.faults or model.reference_share < 1 or is_compared_with_last):
        return NO_KERNEL, allocator.tiled(SCRATCH)
    sensor = Sensor(
        samples=samples,
        faults=fault_table(model.faults, _KINDS, layout),
        noise_streams=layout.tiled(layout.streams(seed, Purpose.FAULT_NOISE, layout.nodes)),
        reference_share=model.reference_share,
        reference_streams=layout.streams(seed, Purpose.REFERENCES, layout.nodes),
        last_reading=allocator.tiled("last_reading"),
    )
    return BoundKernel(_sense, sensor), sensor.last_reading


@inlined
def _with_fault(sensor: Sensor, row: int, reading: float, t: int) -> float:
    lane, kind, value = (
        sensor.faults.lanes[row],
        sensor.faults.kinds[row],
        sensor.faults.values[row],
    )
    if kind == _GAIN:
        return reading * value
    if kind == _OFFSET:
        return reading + value
    if kind == _NOISY:
        noise, _, _ = gaussians(load(sensor.noise_streams, lane >> 3), t)
        return reading + np.sqrt(value) * element(noise, lane & 7)
    return sensor.last_reading[lane >> 3, lane & 7] if np.isnan(value) else value


def _sense(sensor: Sensor, tile: int, n: int) -> None:
    faults, ring = sensor.faults, sensor.samples.desired[tile]
    for t in range(n * sensor.samples.per_round, (n + 1) * sensor.samples.per_round):
        readings = ring[t & (len(ring) - 1)]
        for row in range(faults.starts[tile], faults.starts[tile + 1]):
            place = faults.lanes[row] & 7
            if is_active(faults, row, t) and not np.isnan(readings[place]):
                readings[place] = _with_fault(sensor, row, readings[place], t)
        if sensor.reference_share < 1:
            for place, key in enumerate(sensor.reference_streams[tile * WIDTH :][:WIDTH]):
                if uniform(key, t) >= sensor.reference_share:
                    readings[place] = np.nan
        got = load(ring, t & (len(ring) - 1))
        store(
            sensor.last_reading, where(is_number(got), got, load(sensor.last_reading, tile)), tile
        )
