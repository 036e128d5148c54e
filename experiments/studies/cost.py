"""Each algorithm's count of operations, beside the time and the bytes that it takes in a run."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from ...messaging.codecs.registry import CODECS
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.algorithms.rows import SUBBAND_ROWS
from ..execution.many_runs import StudyRunner
from ..scenario.scenario import Scenario


class Costs(NamedTuple):
    table: pd.DataFrame  # Its costs are for the whole network, in one trial.
    notes: dict[str, str]  # These say what each figure covers, and what the codec adds.


def measure_costs(
    scenario: Scenario, runner: StudyRunner, names: Iterable[str] = ALGORITHMS
) -> Costs:
    """Return the costs of each named built-in algorithm that suits the scenario."""
    rows = []
    for name in names:
        entry, variant = (
            ALGORITHMS[name],
            scenario.replace({"algorithm.name": name, "algorithm.arithmetic": None}),
        )
        if scenario.signals.has_whole_regressors and entry.rows is SUBBAND_ROWS:
            continue
        plan, summary = runner.plan(variant), runner.run(variant).summary
        settings, network, step = plan.blueprint.algorithm, plan.network, plan.samples_per_round
        assert entry.operations is not None
        heard = plan.blueprint.communication.heard
        counts = entry.operations(settings, heard.neighbourhoods(), heard.foreign_neighbours())
        products, sums = int(counts.multiplications.sum()), int(counts.additions.sum())
        bank = network.size * settings.bank_multiplications
        samples = summary["samples"] or float("nan")
        rows.append(
            {
                "algorithm": name,
                "multiplications": products,
                "additions": sums,
                "inversion_order": counts.inversion_order,
                "samples_per_round": step,
                "multiplications_per_sample": products / step,
                "bank_multiplications_per_sample": bank / step,
                "microseconds_per_sample": 1e6
                * summary["seconds"]["rounds"]
                / samples
                / summary["trials"],
                "message_bytes_per_sample": summary["message_bytes"] / samples,
                "air_bytes_per_sample": summary["air_bytes"] / samples,
                "status": summary["status"],
            }
        )
    table = pd.DataFrame(rows)
    table.loc[table["status"] != "complete", "microseconds_per_sample"] = float("nan")
    return Costs(table, _notes(network.size, scenario.exchange.codec, settings.taps))


def _notes(nodes: int, codec: str, taps: int) -> dict[str, str]:
    network = f"the whole network of {nodes:,} node{'s' * (nodes > 1)}"
    return {
        "Operations": f"The multiplications (mult.) and additions (add.) are sums over {network}. "
        "The filter bank's multiplications are also for the whole network, and come on top of "
        "the others.",
        "Time": "The µs are the time that this computer takes to simulate the whole network in "
        "one trial. They are not the time that one node would take.",
        "Bytes": "The bytes on air are the sum over the whole network, in one trial.",
        "Per sample": "A figure per sample is for the time in which every node takes one sample.",
        "Codec": _codec_cost(codec, taps),
    }


def _codec_cost(name: str, taps: int) -> str:
    if name not in CODECS:
        return f"The operations of {name} are not known, and the table leaves them out."
    encode, decode = (count * taps for count in CODECS[name].multiplications_per_tap)
    return (
        f"With {name}, one node takes {encode} multiplications to encode a message, and {decode} "
        "to decode one. The table leaves these out."
    )
