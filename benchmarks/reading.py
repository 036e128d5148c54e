"""Time the reading of a clean CSV of a million rows, against pandas.

    python benchmarks/reading.py

It also shows how the time and the memory grow at ten million rows. Each file is read in a process
of its own, so that the peak memory of that reading can be measured.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, side_by_side

ROWS, NODES = 1_000_000, ["a", "b", "c", "d"]
MEASURE = """
import sys, time, warnings
from pathlib import Path
import pandas
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording

def peak():
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024

warnings.simplefilter("ignore")
path, reader, dates, *nodes = sys.argv[1:]
before, began = peak(), time.perf_counter()
if reader == "pandas":
    table = pandas.read_csv(path, parse_dates=dates.split())
    assert all(table[name].dtype.kind == "M" for name in dates.split())
else:
    assert read_recording(Path(path), nodes, RecordingOptions()).values.shape[1] == len(nodes)
print(time.perf_counter() - began, peak() - before)
"""


def table(form: str, rows: int = ROWS) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    values = pd.DataFrame(generator.normal(20, 5, (rows, len(NODES))).round(2), columns=NODES)
    times = pd.Series(pd.date_range("2025-03-14", periods=rows, freq="min"))
    match form:
        case "wide, ISO dates":
            return values.mask(generator.random(values.shape) < 0.01).assign(time=times)
        case "wide, US dates":
            return values.assign(time=times.dt.strftime("%m/%d/%Y %H:%M"))
        case "long, ISO dates":
            time = times[np.arange(rows) // len(NODES)].to_numpy()
            return pd.DataFrame({"time": time, "node": np.resize(NODES, rows), "value": values.a})
        case "wide, seconds":
            return values.assign(time=np.arange(rows) / 10)
    return values


def measure(path: Path, reader: str, dates: str = "", figure: int = 0) -> float:
    """Read the file, and return the seconds if ``figure`` is 0, or the megabytes if it is 1."""
    command = [sys.executable, "-c", MEASURE, str(path), reader, dates, *NODES]
    return float(subprocess.check_output(command, cwd=path.parent).split()[figure])


def main() -> None:
    forms = "wide, ISO dates", "wide, US dates", "long, ISO dates", "wide, seconds", "no times"
    with tempfile.TemporaryDirectory() as folder:
        path, large = Path(folder, "readings.csv"), Path(folder, "large.csv")
        for form in forms:
            table(form).to_csv(path, index=False)
            dates = "time" if "dates" in form else ""
            readers = (partial(measure, path, name, dates) for name in ("adaptnet", "pandas"))
            ours, other = side_by_side(*readers, times=3)
            compare(f"A million rows, {form}: against pandas", ours, other, "s", ours / other)

        table(forms[0]).to_csv(path, index=False)
        table(forms[0], 10 * ROWS).to_csv(large, index=False)
        for figure, (name, unit) in enumerate([("Time", "s"), ("Memory", "MB")]):
            sizes = (partial(measure, file, "adaptnet", "", figure) for file in (large, path))
            more, fewer = side_by_side(*sizes, times=3)
            compare(f"{name} for ten million rows, against one", more, fewer, unit, more / fewer)


if __name__ == "__main__":
    main()
