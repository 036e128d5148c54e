"""Replay a board's log through the simulator, and compare the weights.

    python replay.py SCENARIO EXPORT_FOLDER NODE_ID LOG

docs/firmware.md describes the log. The replay has the scenario's own arithmetic.
"""

import json
import sys
from pathlib import Path

import numpy as np

from adaptnet.experiments import InputError, StreamingNode


def replay(scenario: str, folder: Path, node_id: str, log: Path) -> np.ndarray:
    """For each round, the largest difference between the board's weights and the simulator's."""
    exported, node = (
        json.loads((folder / "export.json").read_text()),
        StreamingNode(scenario, node_id),
    )
    (scales,) = (each for each in exported["nodes"] if each["id"] == node_id)
    bits = scales.get("input_bits", 0), scales.get("desired_bits", 0), exported["weight_bits"] or 0
    differences = []
    for line in log.read_text().splitlines():
        word, _, rest = line.partition(" ")
        if word == "heard":
            try:
                node.receive(bytes.fromhex(rest))
            except InputError:
                continue  # the board has refused it too
        elif word == "round":
            parts = (np.array(part.split(), float) for part in rest.split("|"))
            u, d, w = (np.ldexp(part, -count) for part, count in zip(parts, bits, strict=True))
            if features := exported["features"]:  # the board has standardised them
                raw = zip(u, features, strict=True)
                u = np.array(
                    [x * f["scale"] + f["mean"] for x, f in raw if f["name"] != "intercept"]
                )
            node.feed(u, d)
            while node.waiting:
                node.proceed()
            differences.append(np.abs(node.weights - w).max())
    return np.array(differences)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    found = replay(sys.argv[1], Path(sys.argv[2]), sys.argv[3], Path(sys.argv[4]))
    if not len(found):
        sys.exit(f"{sys.argv[4]} has no line that starts with 'round'")
    print(f"{len(found)} rounds; the weights differ by at most {found.max():.3g}", end="")
    print(f" in round {found.argmax()}, and by {found[-1]:.3g} at the end")
