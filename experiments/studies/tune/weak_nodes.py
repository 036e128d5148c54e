"""The nodes that a mean over the network hides: the least accurate one, and any cut off."""

import math
from collections.abc import Sequence

import numpy as np

from ....support.errors import some
from ....support.units import decibels
from ...report.front import accuracy_key
from ...report.run import cooperates
from ...results.result import Result


def worst_node(results: Sequence[Result]) -> tuple[str | None, float]:
    """Return the id of the least accurate node without a fault, and an excess error in dB.

    The node is the worst on average over these seeds. The excess is that of each seed's own worst
    node over the network's mean. Each seed draws the nodes' noise again, so a seed's worst node
    need not be the one that is named.
    """
    column = accuracy_key([result.summary for result in results]).replace("sound_", "")
    nodes = results[0].nodes["node"]
    powers = 10 ** (np.array([result.nodes[column] for result in results], float) / 10)
    counts = ~nodes.isin(results[0].summary["faulty_nodes"]).to_numpy() & ~np.isnan(powers).any(
        axis=0
    )
    if not counts.any():
        return None, math.nan
    powers = powers[:, counts]
    node = nodes[counts].iloc[powers.mean(axis=0).argmax()]
    return str(node), float(decibels(powers.max(axis=1).mean() / powers.mean()))


def cut_off(result: Result) -> dict[str, str]:
    """Return a conclusion that names the nodes which a cooperating network has cut off, if any."""
    links, nodes = result.links, result.nodes["node"]
    if not cooperates(result):
        return {}
    is_routed = links["kind"].isin(["up"]) & (not result.scenario.gateway.replaces_diffusion)
    working = links[(links["deliveries"] > 0) & ~is_routed]
    found = [
        f"{words}: {some(ids, len(nodes))}."
        for words, end in (
            ("No other node hears these nodes", "sender"),
            ("These nodes hear no other node", "receiver"),
        )
        if (ids := nodes[~nodes.isin(working[end])].tolist())
    ]
    return {"Unheard": " ".join(found)} if found else {}
