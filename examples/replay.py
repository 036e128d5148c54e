"""Replay a board's log through the simulator, and compare the weights.

    python replay.py SCENARIO EXPORT_FOLDER NODE_ID LOG

docs/guides/firmware.md says how the board should write the log. The replay computes in the
scenario's arithmetic, so set algorithm.arithmetic to that of the export for an exact match.
"""

import contextlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from adaptnet.experiments import InputError, StreamingNode


def replay(scenario: str, folder: Path, node_id: str, log: Path) -> np.ndarray:
    """Return the largest difference between the board's and the simulator's weights, by round."""
    node, differences = StreamingNode(scenario, node_id), []
    exported = json.loads((folder / "export.json").read_bytes())
    for number, line in enumerate(log.read_text("utf-8-sig").splitlines(), 1):
        word, *rest = line.lower().split() or [""]
        try:
            if word == "heard":
                message = bytes.fromhex("".join(rest))
                with contextlib.suppress(InputError):  # The board refuses a bad message too.
                    node.receive(message)
            elif word == "round":
                u, d, weights = _read_round(" ".join(rest), exported, node_id)
                if len(weights) != len(node.weights):
                    raise ValueError(f"it should have {len(node.weights)} weights")
                node.feed(u, d)
                while node.waiting:
                    node.proceed()
                differences.append(np.abs(node.weights - weights).max())
            elif word:
                raise ValueError("it should start with 'heard' or 'round'")
        except ValueError as error:
            raise InputError(f"line {number} of {log} cannot be replayed: {error}") from None
    if not differences:
        raise InputError(f"{log} has no line that starts with 'round'")
    return np.array(differences)


def _read_round(text: str, exported: dict[str, Any], node_id: str) -> list[np.ndarray]:
    """Return the u, the d and the weights of one line of the log, in the scenario's units."""
    parts = [np.array(part.split(), float) for part in text.split("|")]
    if len(parts) != 3 or len(parts[1]) != exported["samples_per_round"]:
        raise ValueError("it should have a round's u, its d and the weights, with | between them")
    (own,) = (each for each in exported["nodes"] if each["id"] == node_id)
    bits = own.get("input_bits", 0), own.get("desired_bits", 0), exported["weight_bits"] or 0
    u, d, weights = (np.ldexp(part, -count) for part, count in zip(parts, bits, strict=True))
    if features := exported["features"]:
        # The board logs standardised features, but a StreamingNode takes raw ones.
        pairs = zip(u, features, strict=True)
        u = np.array([x * f["scale"] + f["mean"] for x, f in pairs if f["name"] != "intercept"])
    return [u, d, weights]


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    try:
        found = replay(sys.argv[1], Path(sys.argv[2]), sys.argv[3], Path(sys.argv[4]))
    except (ValueError, OSError) as error:
        sys.exit(f"error: {error}")
    print(f"{len(found)} rounds; the weights differ by at most {found.max():.3g}", end="")
    print(f" in round {found.argmax()}, and by {found[-1]:.3g} at the end")
