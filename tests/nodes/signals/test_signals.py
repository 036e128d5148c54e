"""Simulated signals, awkward input, divergence and real speech."""

import numpy as np
import pandas as pd
import pytest
import soundfile
from helpers import ALGORITHMS, CLUSTERS, DATA, EDGES, needs_data, simulate, small
from scipy import stats
from scipy.signal import lfilter, resample_poly

from adaptnet.experiments import InputError, Scenario, Simulation
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.plan.signals import autocorrelation
from adaptnet.nodes.group import NodeGroup, Span
from adaptnet.support.kernels.lanes import get_lanes

NETWORK = {"edges": EDGES, "clusters": CLUSTERS}


def generated(changes, samples=400):
    """u and d as lanes × samples, and the blueprint."""
    blueprint = make_plan(small({"algorithm.name": "md-nlms", "trials": 80} | changes)).blueprint
    group, taken = NodeGroup(blueprint, np.zeros(7, int), 0, range(80)), []
    for t in range(samples):
        group.advance(Span(t, t + 1))
        rings = group.arrays.samples.input, group.arrays.samples.desired
        taken.append([get_lanes(ring[:, t % ring.shape[1]], 560).copy() for ring in rings])
    return *np.transpose(taken, (1, 2, 0)), blueprint


def test_input_and_noise_have_the_stated_distributions():
    changes = {"signals.ar": [0.1, 0.8], "signals.impulse_probability": 0.05}
    u, d, blueprint = generated(changes)
    model = blueprint.signals
    white = lfilter([1, -0.1, -0.8], [1], u) / np.sqrt(model.input_variance.repeat(80))[:, None]
    clean = [lfilter(w, [1], x) for w, x in zip(model.target.repeat(80, axis=0), u, strict=True)]
    noise = (d - clean) / np.sqrt(model.noise_variance.repeat(80))[:, None]

    def contaminated(x):
        return 0.95 * stats.norm.cdf(x) + 0.05 * stats.norm.cdf(x, scale=np.sqrt(1001))

    assert stats.kstest(white.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(noise.ravel(), contaminated).pvalue > 0.01
    for other in np.roll(white, 1, 1), np.roll(white, 1, 0), np.roll(white, 80, 0), np.tanh(noise):
        assert abs(stats.pearsonr(white.ravel(), other.ravel()).statistic) < 0.008
        assert abs(stats.pearsonr(white.ravel() ** 2, other.ravel() ** 2).statistic) < 0.008


@pytest.mark.parametrize("alpha", [0.5, 1.0, 1.5, 2.0])
def test_stable_noise_has_scipys_distribution(alpha):
    quiet = {"signals.impulse_probability": 0, "signals.input_variance": 0}
    _, d, blueprint = generated(quiet | {"signals.alpha": alpha}, samples=200)
    noise = d / np.sqrt(blueprint.signals.noise_variance.repeat(80) / 2)[:, None]
    edges = np.array([0.3, 1, 2, 5] + [30, 100] * (alpha < 2))
    edges = np.r_[-edges[::-1], 0, edges]
    expected = np.diff(stats.levy_stable.cdf(edges, alpha, 0), prepend=0, append=1) * noise.size
    counts = np.bincount(np.searchsorted(edges, noise.ravel()), minlength=len(expected))
    assert stats.chisquare(counts, expected).pvalue > 0.01
    assert abs(stats.spearmanr(abs(noise[:, 1:]).ravel(), abs(noise[:, :-1]).ravel())[0]) < 0.01


def test_trials_and_algorithms_meet_the_same_signals():
    few, many = simulate(small({"trials": 2})), simulate(small({"trials": 41}))
    assert np.array_equal(few.weights, many.weights[:2])
    assert not np.array_equal(many.weights[0], many.weights[1])
    assert not np.array_equal(few.weights, simulate(small({"trials": 2, "seed": 2})).weights)
    stopped = {
        "algorithm.step_size": [0] * 7,
        "algorithm.regularization": 1e99,
    }  # RLS by the latter
    still = [small(stopped | {"algorithm.name": name}) for name in ALGORITHMS]
    still += [small(stopped | {"algorithm.strategy": s}) for s in ("cta", "consensus", "fusion")]
    assert np.ptp([simulate(scenario).summary["mse_db"] for scenario in still]) < 1e-9


def test_autocorrelation_equals_that_of_the_impulse_response():
    response = lfilter([1], [1, -0.5, 0.2, -0.3], np.eye(1, 500)[0])
    expected = [response[: 500 - k] @ response[k:] for k in range(9)]
    np.testing.assert_allclose(autocorrelation(np.array([0.5, -0.2, 0.3]), 9), expected)


def test_snr_sets_the_noise():
    u, d, blueprint = generated({"signals.snr_db": 10, "signals.impulse_probability": 0})
    clean = np.array([lfilter(blueprint.signals.target[0], [1], x) for x in u[:80]])[:, 100:]
    assert (clean**2).mean() / ((d[:80, 100:] - clean) ** 2).mean() == pytest.approx(10, rel=0.1)


def test_the_target_flips_at_its_sample():
    result = simulate(small({"samples": 16_000, "signals.flip_at": 8000}))
    curve = result.curves.set_index("sample")["msd_db"]
    target = make_plan(result.scenario).blueprint.signals.target
    assert curve[8000] < -25
    assert curve[8016] == pytest.approx(10 * np.log10(4 * (target**2).sum(axis=1).mean()), abs=0.3)
    np.testing.assert_allclose(result.weights[0], -target, atol=0.05)


def test_a_walking_target_spreads_as_stated():
    changes = {"signals.walk_variance": 1e-3, "signals.target_file": np.zeros((7, 7))}
    still = {"algorithm.taps": 7, "algorithm.step_size": [0] * 7, "trials": 2000}
    result = simulate(small(changes | still))
    assert 10 ** (result.curves["msd_db"].iloc[-1] / 10) == pytest.approx(7 * 1.2, rel=0.025)
    assert result.nodes.groupby("cluster")["steady_msd_db"].nunique().tolist() == [1, 1, 1]


@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize("level", [0, 1e-300, 1e-160, 1e-12, "constant", "late"])
@pytest.mark.parametrize("regularization", ["auto", 0])
def test_awkward_input_gives_finite_weights(name, level, regularization):
    u = np.random.default_rng(0).standard_normal((600, 7))
    if isinstance(level, str):
        u = np.ones_like(u) if level == "constant" else u * (np.arange(600) > 300)[:, None]
    else:
        u *= level
    algorithm = {"name": name, "regularization": regularization}
    result = simulate(Scenario(network=NETWORK, signals={"input_file": u}, algorithm=algorithm))
    assert result.summary["status"] == "complete" and np.isfinite(result.weights).all()


def test_a_diverging_run_stops_at_the_same_round_however_it_is_stepped():
    scenario = small({"algorithm.step_size": [0.01] * 5 + [40, 40], "algorithm.name": "md-nsaf"})
    result = simulate(scenario)
    found = result.summary["divergence"]
    assert result.summary["status"] == "diverged" and found["node"] in ("5", "6")
    assert result.curves["round"].iloc[-1] == found["round"] == result.summary["rounds"]
    assert result.curves["msd_db"].iloc[-1] > 50 and np.isfinite(result.weights).all()
    with Simulation(scenario, "local") as simulation:
        while not simulation.done:
            simulation.step()
        assert np.array_equal(simulation.weights, result.weights)


@needs_data
def test_speech_through_an_echo_path_is_learned_whatever_its_scale():
    speech = np.concatenate([soundfile.read(p)[0] for p in sorted(DATA.glob("audio/*.wav"))])
    u = np.column_stack([np.roll(resample_poly(speech, 1, 2), 9000 * k)[:48_000] for k in range(7)])
    path = pd.read_csv(DATA / "audio/g168_echo_paths.csv").query("model == 'D.2'")
    target = (path["coefficient"] * path["gain"]).to_numpy()
    d = lfilter(target, [1], u, axis=0)
    d += np.random.default_rng(0).standard_normal(d.shape) * d.std(axis=0) * 10**-1.5

    def scenario(scale):
        recorded = {"input_file": u * scale, "desired_file": d * scale, "target_file": target[None]}
        algorithm = {"taps": len(target), "step_size": 0.1}
        return Scenario(network=NETWORK, signals=recorded, algorithm=algorithm)

    result = simulate(scenario(1))
    assert result.summary["steady_nmsd_db"] < -25
    np.testing.assert_allclose(simulate(scenario(32768)).weights, result.weights, atol=1e-12)


@pytest.mark.parametrize("drift", ["10% per 2 min", "10 %/120 s", "10% in 1200 Samples"])
def test_a_drift_is_the_rms_change_of_the_target_against_its_size(drift):
    still = small({"signals.sample_rate": 10, "trials": 1000})
    before, after = (
        simulate(still.replace({"signals.drift": d})).true_weights for d in (None, drift)
    )
    assert np.sqrt(((after - before) ** 2).mean() / (before**2).mean()) == pytest.approx(
        0.1, rel=0.02
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"signals.drift": "1% per hour"}, "give signals.sample_rate"),
        ({"signals.drift": 0.01}, 'such as "1% per hour"'),
        ({"signals.drift": "1% per fortnight"}, 'such as "1% per hour"'),
        ({"signals.drift": "1% per 0 s"}, 'such as "1% per hour"'),
        ({"signals.drift": "1% per sample", "signals.walk_variance": 1e-6}, "exclude each other"),
        ({"signals.drift": "1% per sample", "signals.target_file": np.zeros((7, 8))}, "is zero"),
    ],
)
def test_a_drift_that_makes_no_sense_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(small(changes))
