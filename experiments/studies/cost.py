"""Each algorithm's operation count, beside what it takes when it runs."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from ...messaging.codecs.registry import CODECS
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.algorithms.rows import SUBBAND_ROWS
from ..execution.many_runs import StudyRunner
from ..scenario.scenario import Scenario


class Costs(NamedTuple):
    table: pd.DataFrame  # figures are for the network, in one trial
    codec: str  # what the scenario's codec adds to every algorithm's count, in words


def measure_costs(
    scenario: Scenario, runner: StudyRunner, names: Iterable[str] = ALGORITHMS
) -> Costs:
    """Of those among the named built-in algorithms that suit the scenario."""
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
    return Costs(table, _codec_cost(scenario.exchange.codec, settings.taps))


def _codec_cost(name: str, taps: int) -> str:
    if name not in CODECS:
        return f"{name}, whose operations are not known"
    encode, decode = (count * taps for count in CODECS[name].multiplications_per_tap)
    return f"{name}: {encode} multiplications to encode a message, and {decode} to decode it"
