"""Step sizes that are chosen for an equal initial rate, or an equal steady error."""

import numpy as np
import pytest
from helpers import small
from plugins import Rls

from adaptnet.experiments import AdaptnetWarning, Comparison, compare

NLMS = small(
    {"algorithm.name": "md-nlms", "algorithm.step_size": 0.05, "samples": 6000, "trials": 8}
    | {"signals.ar": [], "signals.impulse_probability": 0, "signals.input_variance": 1.0}
)


class Thirds:
    """NLMS, whose step is a third of the one that it is given."""

    own_step = True

    def __init__(self, step_size):
        self.step = step_size / 3

    def update(self, w, u, e):
        return self.step * e * u / (u @ u + 1e-3)


def rivals(**changes):
    return {"NLMS": NLMS} | {label: NLMS.replace(change) for label, change in changes.items()}


@pytest.mark.parametrize("match", ["rate", "msd"])
def test_the_same_algorithm_finds_its_way_back_to_the_same_step(match):
    scenarios = rivals(
        slow={"algorithm.step_size": 1e-7},
        wild={"algorithm.step_size": 900},
        by_node={"algorithm.step_size": [0.3] * 7},
        thirds={"algorithm.name": Thirds, "algorithm.coupling": 0.01 / 3},
    )
    comparison = compare(scenarios, match=match)
    assert comparison.table["matched"].all()
    np.testing.assert_allclose(comparison.table["step_size"], [0.05] * 4 + [0.15], rtol=0.01)
    assert len(comparison.results["by_node"].scenario.algorithm.step_size) == 7


def test_an_equal_rate_is_the_same_time_to_fall_10_db():
    names = "md-lms", "md-sign", "md-nmsaf", "md-apa"
    comparison = compare(rivals(**{n: {"algorithm.name": n} for n in names}), match="rate")
    level = comparison.results["NLMS"].curves["msd_db"].iloc[0] - 10
    times = [
        np.interp(-level, -run.curves["msd_db"].cummin(), run.curves["sample"])
        for run in comparison.results.values()
    ]
    np.testing.assert_allclose(times, times[0], rtol=0.06)
    # With white input of power 1, LMS at μ/M converges as NLMS does at μ.
    assert comparison.table.loc["md-lms", "step_size"] == pytest.approx(0.05 / 8, rel=0.1)


def test_an_equal_steady_msd_is_that_of_runs_that_have_settled():
    names = "md-lms", "md-sign", "md-nmsaf", "md-rls"
    comparison = compare(rivals(**{n: {"algorithm.name": n} for n in names}), match="msd")
    table = comparison.table
    assert np.ptp(table["steady_msd_db"]) < 0.1 and table["settled"].all()
    # Equal misadjustment: μ·M/2 for LMS, and (1 − λ)·M/2 for RLS.
    memory = 1 - table.loc["md-rls", "forgetting"]
    assert memory == pytest.approx(table.loc["md-lms", "step_size"], rel=0.3)
    assert f"1 − λ = {memory:.3g} ± " in repr(comparison)


def test_what_cannot_be_matched_is_marked():
    scenarios = rivals(
        short={"samples": 100}, rls={"algorithm.name": "md-rls"}, own={"algorithm.name": Rls}
    )
    with pytest.warns(AdaptnetWarning) as caught:
        comparison = compare(scenarios, match="msd")
    assert comparison.table["matched"].tolist() == [True, False, True, False]
    said = "\n".join(str(warning.message) for warning in caught)
    assert "short does not match the steady error of NLMS: at its nearest it is" in said
    assert "does not ask for step_size" in said and repr(comparison).count("‡") == 3
    assert comparison.plot().axes[0].lines[1].get_label() == "short (not matched)"
    nearest = comparison.results["short"].scenario
    around = [nearest.algorithm.step_size * factor for factor in (1, 0.7, 1.4)]
    tried = compare({step: nearest.replace({"algorithm.step_size": step}) for step in around})
    assert tried.table["steady_msd_db"].argmin() == 0
    assert caught[0].filename == __file__


def test_a_steps_margin_covers_the_step_of_many_more_trials():
    impulses = NLMS.replace({"signals.impulse_probability": 0.001, "samples": 3000})

    def matched(seed, trials):
        nlms = impulses.replace({"seed": seed, "trials": trials})
        robust = nlms.replace({"algorithm.name": "md-nmsaf"})
        return compare({"robust": robust, "NLMS": nlms}, match="msd").table.loc["NLMS"]

    for seed in 1, 2:
        few, many = matched(seed, 8), matched(seed, 64)
        assert abs(np.log(few["step_size"] / many["step_size"])) < np.log1p(few["step_margin"])
        assert many["step_margin"] < min(few["step_margin"], 0.5)


def test_a_step_that_the_mse_hardly_depends_on_is_called_loose():
    u, noise = np.random.default_rng(0).standard_normal((2, 6000, 7))
    recorded = NLMS.replace({"signals.input_file": u, "signals.desired_file": u + noise / 10})
    recorded = recorded.replace({"trials": 1})
    scenarios = {"NLMS": recorded, "sign": recorded.replace({"algorithm.name": "md-sign"})}
    with pytest.warns(AdaptnetWarning, match="would match sign about as well"):
        comparison = compare(scenarios, match="msd")
    assert repr(Comparison.load(comparison.save())) == repr(comparison)
