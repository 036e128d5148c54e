"""The bands and the margin, checked against the mean of many more trials."""

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments.report.headlines import headlines
from adaptnet.experiments.report.page.pages import run_page


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"signals.impulse_probability": 0},
        {"algorithm.name": "md-nsaf"},
        {"algorithm.name": "md-nsaf", "signals.impulse_ratio": 1e4, "signals.flip_at": 5000},
    ],
    ids=str,
)
def test_the_intervals_cover(changes):
    # Nothing that is drawn once for each seed may differ, so that all runs share one true mean.
    alike = {"signals.input_variance": 1, "signals.noise_variance": 0.03}
    scenario = small(changes | alike | {"signals.target_file": np.ones(8) / 2, "samples": 10_000})
    truth = simulate(scenario.replace({"trials": 1000}))
    runs = [simulate(scenario.replace({"trials": 10, "seed": seed})) for seed in range(2, 62)]
    for measure in "msd", "mse":
        low, high = (
            np.array([run.curves[f"{measure}_{end}_db"] for run in runs]) for end in ("low", "high")
        )
        true = truth.curves[f"{measure}_db"].to_numpy()
        assert ((low <= true) & (true <= high)).mean() > 0.92
        means = [run.curves[f"{measure}_db"] for run in runs]
        spread = np.ptp(np.quantile(means, [0.025, 0.975], axis=0), axis=0)
        assert np.median(high - low) < 2.5 * np.median(spread)  # Nor are they far too wide.
    errors, margins = np.transpose(
        [[run.summary[key] for key in ("steady_msd_db", "steady_msd_margin_db")] for run in runs]
    )
    errors -= truth.summary["steady_msd_db"]
    assert (abs(errors) <= margins).mean() > 0.87 and margins.mean() < 3.5 * errors.std()


@pytest.mark.parametrize(("chance", "hold"), [(1e-4, False), (1e-2, True)])
def test_intervals_from_too_few_impulses_are_not_called_95_percent(chance, hold):
    result = simulate(small({"signals.impulse_probability": chance}))
    assert result.summary["intervals_hold"] is hold
    assert ("of about 95%" in run_page("run", result, {})) is hold
    assert ("or more" in headlines(result)["Steady MSD"]) is not hold
