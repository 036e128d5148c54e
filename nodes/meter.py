"""Takes the experimenter's measurements, which no node can see."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import SCRATCH, Allocator
from ..support.kernels.compiling import inlined, kernel
from ..support.kernels.maths import is_number, largest
from ..support.kernels.packs import WIDTH, Pack, element, filled, fma, load, store, where
from .energy import Spending, air_bytes, message_bytes
from .life import Life, energy_spent
from .signals.sampling import Samples

# A *reading* is taken after each stride of rounds. It holds sums over that stride, and then totals
# since the start of the run. These measures are followed by w and w* of each watched tap. The
# excess errors have a count of their own, because an older checkpoint may not include them.
SUMS = "deviation", "error", "naive_error", "predictions", "excess_error", "excess_count"
TOTALS = "message_bytes", "air_bytes", "energy_j"
MEASURES = *SUMS, *TOTALS
DEVIATION, ERROR, NAIVE_ERROR, PREDICTIONS, EXCESS_ERROR, EXCESS_COUNT = range(len(SUMS))
MESSAGE_BYTES, AIR_BYTES, ENERGY = range(len(SUMS), len(MEASURES))
# These are also summed over only the nodes that have no fault.
SOUND_SUMS = [DEVIATION, ERROR, PREDICTIONS]
# If the protocol has its own ``measure`` method, a reading ends with these two sums.
OWN_SUMS = "measure", "measure_count"

STEADY_SUMS = "steady_sums"


@dataclass(frozen=True)
class MeterSettings:
    stride: int  # rounds averaged into one row of the curves
    steady_from: int  # the first round of the steady state
    limit: float  # A squared deviation above this means that the run has diverged.
    watched_nodes: np.ndarray
    watched_taps: np.ndarray
    faulty_nodes: np.ndarray  # The nodes that have a fault at any time in the run.
    has_own_measure: bool = False

    @property
    def reading_rows(self) -> int:
        return len(MEASURES) + 2 * len(self.watched_taps) + len(OWN_SUMS) * self.has_own_measure


class Meter(NamedTuple):
    stride: int
    steady_from: int
    limit: float
    naive_gain: float
    # The last d, as tiles × 8. The naive prediction repeats it if the regressors are whole.
    last_reading: np.ndarray
    watched_taps: np.ndarray
    sums: np.ndarray  # tiles × SUMS × 8, since the last reading
    steady: np.ndarray  # The same sums, over the steady state.
    own_sums: np.ndarray  # lanes × OWN_SUMS since the last reading; no columns if unused
    diverged: np.ndarray  # Each lane's first round above the limit, or −1. The run ends there.


def make_meter(
    settings: MeterSettings, naive_gain: float, last_reading: np.ndarray, allocator: Allocator
) -> Meter:
    return Meter(
        stride=settings.stride,
        steady_from=settings.steady_from,
        limit=settings.limit,
        naive_gain=naive_gain,
        last_reading=last_reading,
        watched_taps=settings.watched_taps,
        sums=allocator.tiled("sums", len(SUMS), columns=SUMS),
        steady=allocator.tiled(STEADY_SUMS, len(SUMS), columns=SUMS),
        own_sums=allocator.by_lane("own_sums", len(OWN_SUMS))
        if settings.has_own_measure
        else allocator.by_lane(SCRATCH, 0),
        diverged=allocator.by_lane(SCRATCH, dtype=np.int64, initial=-1),
    )


@inlined
def _add(meter: Meter, tile: int, measure: int, amount: Pack, n: int) -> None:
    store(meter.sums, load(meter.sums, tile, measure) + amount, tile, measure)
    if n >= meter.steady_from:
        store(meter.steady, load(meter.steady, tile, measure) + amount, tile, measure)


@inlined
def record_errors(meter: Meter, samples: Samples, tile: int, n: int) -> None:
    """Measure the full-band error of each of round ``n``'s samples, before the update."""
    inputs, desireds = samples.input[tile], samples.desired[tile]
    errors = naive_errors = excess_errors = predictions = filled(0.0)
    for t in range(n * samples.per_round, (n + 1) * samples.per_round):
        desired = load(desireds, t & (len(desireds) - 1))
        predicted = load(samples.predicted, tile, t - n * samples.per_round)
        error = desired - predicted
        excess = load(samples.clean, tile, t - n * samples.per_round) - predicted
        if samples.are_whole:
            naive = fma(-meter.naive_gain, load(meter.last_reading, tile), desired)
        else:
            naive = fma(-meter.naive_gain, load(inputs, t & (len(inputs) - 1)), desired)
        made = is_number(error)
        errors += where(made, error * error, 0.0)
        naive_errors += where(made, naive * naive, 0.0)
        excess_errors += where(made, excess * excess, 0.0)
        predictions += where(made, 1.0, 0.0)
    _add(meter, tile, ERROR, errors, n)
    _add(meter, tile, NAIVE_ERROR, naive_errors, n)
    _add(meter, tile, PREDICTIONS, predictions, n)
    _add(meter, tile, EXCESS_ERROR, excess_errors, n)
    _add(meter, tile, EXCESS_COUNT, predictions, n)


@kernel
def record_deviation(meter: Meter, target: np.ndarray, weights: np.ndarray, n: int) -> None:
    """Measure ‖w* − w‖² after round ``n``. Without a target, w* is zero."""
    for tile in range(len(weights)):
        deviation = filled(0.0)
        for m in range(weights.shape[1]):
            difference = load(target, tile, m) - load(weights, tile, m)
            deviation = fma(difference, difference, deviation)
        _add(meter, tile, DEVIATION, deviation, n)
        if largest(where(deviation < meter.limit, 0.0, 1.0)) == 0:
            continue
        for i in range(WIDTH):
            if not element(deviation, i) < meter.limit and meter.diverged[tile * WIDTH + i] < 0:
                meter.diverged[tile * WIDTH + i] = n


@kernel
def read_out(
    meter: Meter, life: Life, spending: Spending, reading: np.ndarray, rounds: int, reset: bool
) -> None:
    """Fill a reading of MEASURES × lanes, after ``rounds`` rounds have been completed."""
    lanes = reading.shape[1]
    for measure in range(len(SUMS)):
        for tile in range(lanes >> 3):
            store(reading, load(meter.sums, tile, measure), measure, tile * WIDTH)
        for lane in range(lanes & -WIDTH, lanes):
            reading[measure, lane] = meter.sums[lane >> 3, measure, lane & 7]
    for lane in range(lanes):
        reading[MESSAGE_BYTES, lane] = message_bytes(spending, lane)
        reading[AIR_BYTES, lane] = air_bytes(spending, lane)
        reading[ENERGY, lane] = energy_spent(life, spending, lane, rounds)
        for i in range(meter.own_sums.shape[1]):
            reading[len(reading) - len(OWN_SUMS) + i, lane] = meter.own_sums[lane, i]
            meter.own_sums[lane, i] = 0.0 if reset else meter.own_sums[lane, i]
    if reset:
        for tile in range(len(meter.sums)):
            for measure in range(len(SUMS)):
                store(meter.sums, filled(0.0), tile, measure)


@kernel
def read_taps(meter: Meter, target: np.ndarray, weights: np.ndarray, reading: np.ndarray) -> None:
    """Put the watched taps in a reading."""
    for i, m in enumerate(meter.watched_taps):
        for lane in range(reading.shape[1]):
            reading[len(MEASURES) + 2 * i, lane] = weights[lane, m]
            reading[len(MEASURES) + 2 * i + 1, lane] = target[lane >> 3, m, lane & 7]
