"""Seconds to read a recording of a million rows, beside another revision of adaptnet.

    python benchmarks/reading.py [REVISION]

Without a revision, the other is the last commit. The two take turns, each in its own process.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, side_by_side

ROWS, NODES = 1_000_000, ["a", "b", "c", "d"]
ROOT = Path(__file__).parents[1]
MEASURE = """
import sys, time, warnings
from pathlib import Path
import pandas
try:
    from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
except ImportError:  # the other revision may keep its readers among the nodes' signals
    from adaptnet.nodes.signals.recordings.reader import RecordingOptions, read_recording
warnings.simplefilter("ignore")
began = time.perf_counter()
read_recording(Path(sys.argv[1]), sys.argv[2:], RecordingOptions())
print(time.perf_counter() - began)
"""


def tables() -> dict[str, pd.DataFrame]:
    generator = np.random.default_rng(0)
    values = pd.DataFrame(generator.normal(20, 5, (ROWS, len(NODES))).round(2), columns=NODES)
    times = pd.Series(pd.date_range("2025-03-14", periods=ROWS, freq="min"))
    long = {
        "time": times[np.arange(ROWS) // len(NODES)].to_numpy(),
        "node": np.resize(NODES, ROWS),
        "value": values["a"],
    }
    return {
        "no times": values,
        "seconds": values.assign(time=np.arange(ROWS) / 10),
        "ISO dates, 1% gaps": values.mask(generator.random(values.shape) < 0.01).assign(time=times),
        "US dates": values.assign(time=times.dt.strftime("%m/%d/%Y %H:%M")),
        "long, ISO dates": pd.DataFrame(long),
    }


def seconds_to_read(path: Path, source: str) -> float:
    command = [sys.executable, "-c", MEASURE, str(path), *NODES]
    environment = os.environ | {"PYTHONPATH": source}
    return float(subprocess.check_output(command, env=environment, cwd=path.parent))


def main(revision: str = "HEAD") -> None:
    with tempfile.TemporaryDirectory() as name:
        package, path = Path(name, "other", "adaptnet"), Path(name, "readings.csv")
        package.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", package], input=archive, check=True)
        for form, table in tables().items():
            table.to_csv(path, index=False)
            measures = (partial(seconds_to_read, path, s) for s in ("", str(package.parent)))
            ours, other = side_by_side(*measures, times=3)
            compare(f"A million rows, {form}: against {revision}", ours, other, "s", other / ours)


if __name__ == "__main__":
    main(*sys.argv[1:])
