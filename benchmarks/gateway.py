"""Time the simulation of TSCH and a gateway, against diffusion with neither of them.

Each of the gateway's designs is timed on 30 motes and on 1,000.
"""

from typing import Any

from timing import compare, per_update, seconds, side_by_side, whole_call

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import Plan, make_plan

REPORTS = "diffusion with reports"
DESIGNS = {
    REPORTS: {"every": "10 min"},
    "weights": {"collects": "weights", "every": "30 s"},
    "statistics": {"collects": "statistics", "every": "2 min"},
    "samples": {"collects": "samples", "every": "30 s"},
}


def site(nodes: int, samples: int, trials: int, rate: float) -> Scenario:
    """Return a field as dense as the 30 motes of ``docs/guides/energy.md``, with a fixed target."""
    network = {"generator": "random-geometric", "nodes": nodes, "clusters": 3, "seed": 1}
    return Scenario(
        samples=samples,
        trials=trials,
        network=network | {"side": 100 * (nodes / 30) ** 0.5},
        links={"reach": 30},
        signals={"ar": [0.9], "sample_rate": rate},
        algorithm={"coupling": 0},
        exchange={"codec": "modulo", "bits": 6, "every": 7, "catch_up": True},
        radio={"model": "nrf52840"},
    )


def with_gateway(scenario: Scenario, design: str) -> Plan:
    changes: dict[str, Any] = {"access.protocol": "tsch", "gateway": DESIGNS[design] | {"node": 10}}
    return make_plan(scenario.replace(changes), quiet=True)


def against_neither(title: str, scenario: Scenario, designs: list[str], times: int = 5) -> None:
    print(f"{title}: the whole call for each node's round, against diffusion with no [access]")
    plans = [make_plan(scenario, quiet=True), *(with_gateway(scenario, each) for each in designs)]
    plain, *others = side_by_side(*map(per_update, plans), times=times)
    for name, cost in zip(designs, others, strict=True):
        compare(f"  {name}", cost, plain, "µs", cost / plain)


if __name__ == "__main__":
    motes = site(30, 36_000, 10, 10)
    against_neither("30 motes at 10 Hz", motes, list(DESIGNS))
    against_neither("30 motes at 1 Hz", site(30, 36_000, 10, 1), list(DESIGNS))
    full = motes.replace({"exchange": {"codec": "float16", "catch_up": True}})
    against_neither("30 motes at 10 Hz, with float16 in every round", full, [REPORTS])
    against_neither("1,000 motes at 10 Hz", site(1000, 12_000, 2, 10), list(DESIGNS), times=2)
    for name in DESIGNS:
        day = with_gateway(site(30, 86_400, 1, 1), name)
        print(f"A day of 30 motes at 1 Hz, {name}: {seconds(lambda d=day: whole_call(d)):.2f} s")
