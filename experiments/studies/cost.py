"""Table I's operation counts, beside what each algorithm takes when it runs."""

import pandas as pd

from ..execution.many_runs import Runner
from ..plan.plan import Plan
from ..scenario.scenario import Scenario

_ALGORITHMS = "md-lms", "md-nlms", "md-apa", "md-apm", "md-apmcc", "md-nsaf", "md-nmsaf"


def operations(plan: Plan) -> tuple[int, int]:
    """Multiplications and additions in one round of the whole network, by Table I.

    The table has no row for MD-NSAF or MD-NLMS. They take MD-NMSAF's, the latter with one subband.
    """
    name, algorithm = plan.scenario.algorithm.name, plan.blueprint.algorithm
    taps, order, bands = algorithm.taps, algorithm.order, len(algorithm.bank)
    m, n = plan.network.foreign_neighbours(), plan.network.neighbourhoods()
    if name == "md-lms":
        products, sums = (m + n + 1) * taps + 1, (m + n) * taps
    elif name in ("md-apa", "md-apm", "md-apmcc"):
        products = (order**2 + 2 * order + m + n) * taps + order**3 + order**2
        products += 6 * order * (name == "md-apmcc")
        sums = (order**2 + 2 * order + 2 * m + n - 1) * taps + order**3
    else:
        products, sums = (m + n + bands + 2) * taps + 2, (m + n + 2 * bands - 1) * taps - bands
    return int(products.sum()), int(sums.sum())


def bank_multiplications(plan: Plan) -> int:
    """What Table I leaves out of a round: each band of N_D inputs and of one desired sample."""
    bank = plan.blueprint.algorithm.bank
    return plan.network.size * bank.size * (len(bank) + 1) * (bank.size > 1)


def cost_table(scenario: Scenario, runner: Runner) -> pd.DataFrame:
    """Each built-in algorithm on this scenario. Figures are for the network, in one trial."""
    rows = []
    for name in _ALGORITHMS:
        variant = scenario.replace({"algorithm.name": name})
        plan, summary = runner.plan(variant), runner.run(variant).summary
        (products, sums), step = operations(plan), plan.samples_per_round
        samples = summary["samples"] or float("nan")
        rows.append(
            {
                "algorithm": name,
                "multiplications": products,
                "additions": sums,
                "inversion_order": plan.blueprint.algorithm.order * name.startswith("md-ap"),
                "samples_per_round": step,
                "multiplications_per_sample": products / step,
                "bank_multiplications_per_sample": bank_multiplications(plan) / step,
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
    return table
