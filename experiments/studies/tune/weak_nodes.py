"""The nodes that a mean over the network hides: the worst one, and those that are cut off."""

import math
from collections.abc import Sequence

import numpy as np

from ....support.errors import some
from ....support.units import decibels
from ...report.front import accuracy_key
from ...report.run import cooperates
from ...results.result import Result


def worst_node(results: Sequence[Result]) -> tuple[str | None, float]:
    """The sound node that is worst over all these seeds, and by how many dB a seed's worst is.

    Seeds draw each node's noise anew, so the worst of a seed need not be that node.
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
    """A line for the conclusions, if the run sends anything and any node takes no part in it."""
    links, nodes = result.links, result.nodes["node"]
    if not cooperates(result):
        return {}
    is_routed = links["kind"].isin(["up"]) & (not result.scenario.gateway.replaces_diffusion)
    working = links[(links["deliveries"] > 0) & ~is_routed]
    found = [
        f"{words}: {some(ids, len(nodes))}"
        for words, end in (
            ("nodes that nobody hears", "sender"),
            ("nodes that hear nobody", "receiver"),
        )
        if (ids := nodes[~nodes.isin(working[end])].tolist())
    ]
    return {"Unheard": "; ".join(found)} if found else {}
