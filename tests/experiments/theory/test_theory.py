"""The theory against the paper's Kronecker formulas, and against simulation."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import set_flags, simulate, slow, small
from numpy import kron
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import block_diag
from scipy.optimize import brentq
from scipy.signal import lfilter
from threadpoolctl import threadpool_info, threadpool_limits

from adaptnet.experiments import InputError, Scenario, predict, run
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.studies.paper.claims import largest_difference
from adaptnet.experiments.studies.paper.settings import INPUTS, small_network
from adaptnet.experiments.theory import bounds
from adaptnet.experiments.theory.model import make_model, regressor_map
from adaptnet.experiments.theory.steady import steady_state
from adaptnet.experiments.theory.transient import transient

STEP, ETA, TAPS, BANDS = 0.3, 0.2, 3, 2
# Clusters {0, 1} and {2}; only node 1 touches node 2.
COMBINE = kron([[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]], np.eye(TAPS))
Q = np.eye(9) - kron([[1, 0, 0], [0, 0, 1], [0, 1, 0]], np.eye(TAPS))


class Explicit:
    """Equations (15) to (34) as printed, from the same samples of the regressors."""

    def __init__(self):
        self.plan = make_plan(
            Scenario(
                samples=60,
                network={"edges": [[0, 1], [1, 2]], "clusters": [0, 0, 1]},
                signals={"ar": [0.7], "input_variance": 1, "cluster_offsets": [0, 0.5]},
                algorithm={"name": "md-nsaf", "taps": TAPS, "subbands": BANDS}
                | {"step_size": STEP, "coupling": ETA, "regularization": 0.1},
            )
        )
        bank, signals = self.plan.blueprint.algorithm.bank, self.plan.blueprint.signals
        mapping, generator = (
            regressor_map(np.array([0.7]), bank, TAPS),
            np.random.default_rng(0),
        )
        white = np.hstack([generator.standard_normal((mapping.shape[2], 2000)) for _ in range(20)])
        u = (mapping @ white).transpose(2, 0, 1)
        q = u / ((u**2).sum(axis=2, keepdims=True) + 0.1)
        b = np.einsum("sia,sib->sab", q, u)
        self.z = block_diag(*[b.mean(axis=0)] * 3) + ETA * Q
        self.zz = kron(self.z, self.z)
        for k in range(3):  # add the covariance of each node's own B
            own = np.zeros((len(b), 9, 9))
            own[:, 3 * k : 3 * k + 3, 3 * k : 3 * k + 3] = b - b.mean(axis=0)
            self.zz += np.einsum("sab,scd->acbd", own, own, optimize=True).reshape(81, 81) / len(b)
        shape = np.einsum("i,sia,sib->ab", (bank**2).sum(axis=1), q, q) / len(q)
        self.tt = block_diag(*[variance * shape for variance in signals.noise_variance])
        self.target = signals.target.ravel()
        self.zeta = STEP * ETA * COMBINE @ Q @ self.target
        self.h = COMBINE @ (np.eye(9) - STEP * self.z)

    def f(self, step):
        both = kron(np.eye(9), self.z) + kron(self.z, np.eye(9))
        return kron(COMBINE, COMBINE) @ (np.eye(81) - step * both + step**2 * self.zz)

    def forcing(self, mean):
        cross = np.outer(self.h @ mean, self.zeta)
        noise = STEP**2 * COMBINE @ self.tt @ COMBINE.T
        return (cross + cross.T + noise + np.outer(self.zeta, self.zeta)).ravel()


@pytest.fixture(scope="module")
def explicit():
    return Explicit()


def test_the_transient_equals_the_kronecker_formulas(explicit):
    mean, moment, expected = explicit.target, np.outer(explicit.target, explicit.target).ravel(), []
    for _ in range(30):
        moment = explicit.f(STEP) @ moment + explicit.forcing(mean)
        mean = explicit.h @ mean + explicit.zeta
        expected.append([np.eye(9).ravel() @ moment / 3, mean @ mean / 3])
    curves = transient(make_model(explicit.plan), explicit.plan)
    np.testing.assert_allclose(
        10 ** (curves[["msd_db", "mean_error_db"]] / 10), expected, rtol=1e-9
    )


def test_the_steady_state_equals_the_kronecker_formulas(explicit):
    mean = np.linalg.solve(np.eye(9) - explicit.h, explicit.zeta)
    moment = np.linalg.solve(np.eye(81) - explicit.f(STEP), explicit.forcing(mean))
    found = steady_state(make_model(explicit.plan), tolerance=1e-10).msd.mean()
    assert found == pytest.approx(np.eye(9).ravel() @ moment / 3, rel=1e-8)


def test_the_bounds_equal_the_kronecker_formulas(explicit):
    model, z = make_model(explicit.plan), explicit.z.T
    assert bounds.mean_bound(model) == pytest.approx(
        2 / (np.linalg.eigvalsh(z[:3, :3]).max() + 2 * ETA)
    )
    lam, gamma = kron(z, np.eye(9)) + kron(np.eye(9), z), kron(z, z)
    phi = np.linalg.eigvals(np.block([[lam / 2, -gamma / 2], [np.eye(81), np.zeros((81, 81))]]))
    largest = [
        *np.linalg.eigvals(np.linalg.solve(lam, gamma)).real,
        *phi.real[abs(phi.imag) < 1e-9],
    ]
    assert bounds.paper_bound(model) == pytest.approx(1 / max(largest))
    real = brentq(lambda step: abs(np.linalg.eigvals(explicit.f(step))).max() - 1, 0.1, 10)
    assert bounds.mean_square_bound(model) == pytest.approx(real, rel=1e-3)


@pytest.mark.parametrize(
    ("input", "subbands", "step_size"),
    [
        (input, *setting) if row == column else slow(input, *setting)
        for row, input in enumerate(INPUTS)
        for column, setting in enumerate([(2, 0.02), (4, 0.01), (8, 0.03), (8, 0.005)])
    ],
)
def test_theory_matches_simulation(input, subbands, step_size):
    plan = make_plan(small_network(input, subbands, step_size, 10_000, 40))
    model, result = make_model(plan), simulate(plan.scenario)
    steady = 10 * np.log10(steady_state(model).msd.mean())
    assert result.summary["steady_msd_db"] == pytest.approx(steady, abs=0.5)
    assert (
        largest_difference(result.curves.assign(theory_msd_db=transient(model, plan)["msd_db"]))
        < 1.5
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"algorithm.name": "md-nsaf"},
        {"algorithm.name": "md-nlms", "signals.ar": []},
        {"algorithm.window": "auto", "algorithm.regularization": "auto"},
        {"algorithm.regularization": 1.0, "signals.input_variance": [0.5, 2]},
        {"exchange.every": 0},
        {"algorithm.step_size": [0.01, 0.02, 0.05, 0.04, 0.02, 0.03, 0.06]},
    ],
    ids=str,
)
def test_theory_covers_other_settings(changes):
    plan = make_plan(small({"samples": 60_000, "trials": 32} | changes))
    steady = 10 * np.log10(steady_state(make_model(plan)).msd.mean())
    assert simulate(plan.scenario).summary["steady_msd_db"] == pytest.approx(steady, abs=0.5)


@pytest.mark.parametrize("input", INPUTS)
def test_runs_are_stable_below_the_real_bound_and_diverge_above(input):
    bound = bounds.mean_square_bound(make_model(make_plan(small_network(input, 4, 1.0, 1, 1))))
    for share, status in (0.85, "complete"), (1.3, "diverged"):
        plan = make_plan(small_network(input, 4, share * bound, 5000, 10))
        assert simulate(plan.scenario).summary["status"] == status
        assert np.isfinite(steady_state(make_model(plan)).msd).all() == (share < 1)


def test_the_mean_square_bound_holds_for_independent_regressors_only():
    """A plain loop of MD-NLMS on the errors, with regressors from a delay line or drawn anew."""
    plan = make_plan(small({"algorithm.name": "md-nlms", "algorithm.coupling": 0}))
    model, generator = make_model(plan), np.random.default_rng(0)
    assert bounds.mean_square_bound(model) > 2.4
    u = lfilter([1], [1, -0.95], generator.standard_normal((3200, 20, 7)), axis=0)[200:]
    in_order = sliding_window_view(u, 8, axis=0)
    growths = []
    for regressors in in_order, generator.permutation(in_order):
        error = np.ones((20, 7, 8))
        for x in regressors:
            error = error - 2.3 * x * ((x * error).sum(axis=2) / (x * x).sum(axis=2))[..., None]
            error = model.combination @ error
        growths.append(abs(error).max())
    assert growths[0] > 1e6 and growths[1] < 1e-6


def test_the_theory_does_not_call_stable_what_it_cannot_tell(cli):
    changes = {"algorithm.name": "md-nlms", "algorithm.step_size": 2.2}
    status, output, _ = cli("theory", "paper-n7", *set_flags(changes), "--no-transient")
    summary = json.loads(Path("results/paper-n7-theory/summary.json").read_text())
    assert status == 0 and summary["stable"] is None and "but runs may diverge" in output


@pytest.mark.parametrize("subbands", [1, 2, 8])
@pytest.mark.parametrize("ar", [[], [0.995], [-0.9], [0.1, 0.8]], ids=str)
def test_runs_are_stable_just_below_the_step_to_trust(subbands, ar):
    changes = {"algorithm.name": "md-nsaf", "algorithm.subbands": subbands, "signals.ar": ar}
    scenario = small(changes | {"samples": 5000 * subbands, "trials": 8})
    found = predict(scenario, transient=False).summary["step_size_bounds"]
    assert found["any_input"] == 2 / (subbands + 0.02) <= found["trusted"]
    edge = scenario.replace({"algorithm.step_size": 0.98 * found["trusted"]})
    assert simulate(edge).summary["status"] == "complete"


def test_predict_is_the_theory_command(cli):
    assert cli("theory", "paper-n7", "--set", "samples=1200", "--out", "out")[0] == 0
    prediction = predict(small())
    assert prediction.summary == json.loads(Path("out/summary.json").read_text())
    assert (prediction.save() / "curves.csv").read_text() == Path("out/curves.csv").read_text()
    assert f"{prediction.summary['steady_emse_db']:.2f} dB" in prediction._repr_html_()
    with pytest.raises(InputError, match="force=True"):
        predict(small(), out="out")


def test_a_runs_theory_is_worked_out_once_and_only_when_its_curves_are_read(monkeypatch):
    calls = []
    monkeypatch.setattr(
        "adaptnet.experiments.theory.forecast.transient",
        lambda *arguments: calls.append(1) or transient(*arguments),
    )
    result = run(small(), "local")
    assert result.summary["settled"] is False and repr(result) and result._repr_html_()
    assert not calls
    copied = pickle.loads(pickle.dumps(result))
    assert result.curves is result.curves and len(calls) == 1
    assert copied.curves["theory_msd_db"].equals(predict(small()).curves["msd_db"])


def test_a_run_carries_the_theory_only_where_it_applies():
    assert "theory_msd_db" in run(small(), "local").curves
    assert "theory_msd_db" not in run(small({"links.delay": 1}), "local").curves


@pytest.mark.parametrize(("nodes", "used"), [(7, 1), (140, 2)])
def test_a_small_theory_uses_one_blas_thread_and_gives_the_others_back(nodes, used):
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    network = {"generator": "ring", "nodes": nodes}
    plan, seen = make_plan(Scenario(network=network, algorithm={"taps": 8}, samples=8)), []
    with threadpool_limits(2, user_api="blas"):
        transient(make_model(plan), plan, lambda _: seen.append(threads()))
        assert seen[0] == {used} and threads() == {2}
