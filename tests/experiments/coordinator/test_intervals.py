"""The bands and the margin, checked against the mean of many more trials."""

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments.report.headlines import headlines
from adaptnet.experiments.report.page.pages import run_page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({}, 0.92),
        ({"signals.impulse_probability": 0}, 0.92),
        ({"algorithm.name": "md-nsaf"}, 0.92),
        (
            {"algorithm.name": "md-nsaf", "signals.impulse_ratio": 1e4, "signals.flip_at": 5000},
            0.92,
        ),
        # The manual warns that the bands are too narrow under churn.
        ({"life.mean_up": 2000, "life.mean_down": 500, "links.loss": 0.3}, 0.8),
    ],
    ids=str,
)
def test_the_intervals_cover(changes, least):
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
        covered = ((low <= true) & (true <= high)).mean()
        print(f"\n{changes}: the band of the {measure} covers {covered:.0%}")
        assert covered > least
        means = [run.curves[f"{measure}_db"] for run in runs]
        spread = np.ptp(np.quantile(means, [0.025, 0.975], axis=0), axis=0)
        assert np.median(high - low) < 2.5 * np.median(spread)  # Nor are they far too wide.
    errors, margins = np.transpose(
        [[run.summary[key] for key in ("steady_msd_db", "steady_msd_margin_db")] for run in runs]
    )
    errors -= truth.summary["steady_msd_db"]
    covered = (abs(errors) <= margins).mean()
    print(f"The steady margin covers {covered:.0%}")
    assert covered > least - 0.05 and margins.mean() < 3.5 * errors.std()


@pytest.mark.parametrize(("chance", "hold"), [(1e-4, False), (1e-2, True)])
def test_intervals_from_too_few_impulses_are_not_called_95_percent(chance, hold):
    result = simulate(small({"signals.impulse_probability": chance}))
    assert result.summary["intervals_hold"] is hold
    assert ("of about 95%" in run_page("run", result, {})) is hold
    assert ("or more" in headlines(result)["Steady MSD"]) is not hold


@pytest.mark.parametrize("life", [{"mean_up": 200, "mean_down": 50}, {}])
def test_the_page_warns_of_narrow_bands_under_churn(life):
    page = run_page("run", simulate(small({"life": life})), {})
    assert ("the bands may be too narrow" in page) is bool(life)
