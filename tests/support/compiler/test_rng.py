"""The ``rng`` of users' classes: its distributions, its keys, and its numbers when compiled."""

import numpy as np
import pytest
from helpers import small
from scipy import stats

from adaptnet.experiments import Simulation
from adaptnet.support.compiler.rng import Rng

COUNT = 20_000


def fresh(key=7):
    return Rng(np.array([key, 0], np.uint64))


@pytest.mark.parametrize(
    ("method", "arguments", "law"),
    [
        ("random", (), stats.uniform()),
        ("uniform", (2, 5), stats.uniform(2, 3)),
        ("standard_normal", (), stats.norm()),
        ("normal", (1, 3), stats.norm(1, 3)),
        ("exponential", (2,), stats.expon(0, 2)),
        ("laplace", (1, 2), stats.laplace(1, 2)),
        ("gamma", (3,), stats.gamma(3)),
    ],
)
def test_continuous_distributions(method, arguments, law):
    draw = getattr(fresh(), method)
    together, singly = draw(*arguments, size=COUNT), [draw(*arguments) for _ in range(2000)]
    for values in together, singly:
        assert stats.kstest(values, law.cdf).pvalue > 0.005
        assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 3.5 / len(values) ** 0.5


@pytest.mark.parametrize(
    ("draw", "chances"),
    [
        (lambda rng: rng.integers(3, size=COUNT), [1 / 3] * 3),
        (lambda rng: rng.integers(1, 2, COUNT, endpoint=True), [0, 0.5, 0.5]),
        (lambda rng: rng.binomial(2, 0.2, COUNT), [0.64, 0.32, 0.04]),
        (lambda rng: rng.choice([2, 0], COUNT, p=[0.9, 0.1]), [0.1, 0, 0.9]),
        (lambda rng: [rng.permutation(3)[1] for _ in range(8000)], [1 / 3] * 3),
        (lambda rng: [rng.choice(2, 2, False, [0.8, 0.2])[1] for _ in range(8000)], [0.2, 0.8]),
    ],
)
def test_discrete_distributions(draw, chances):
    values = draw(fresh())
    np.testing.assert_allclose(np.bincount(values) / len(values), chances, atol=0.02)


class Drawing:
    def __init__(self, rng):
        self.rng, self.first, self.drawn = rng, rng.random(), np.zeros(30)

    def update(self, w, u, e):
        rng, order = self.rng, np.arange(3.0)
        rng.shuffle(order)
        self.drawn = np.concatenate(
            [
                [rng.random(), rng.normal(), self.rng.uniform(1, 2), rng.exponential()],
                [rng.integers(5), rng.binomial(3, 0.5), rng.choice(4)],
                rng.standard_normal((2, 2)).ravel(),
                rng.normal(order, scale=0.5),
                rng.laplace(size=2),
                rng.integers(2, 9, size=3),
                rng.choice(np.arange(5.0), 3, replace=False),
                rng.choice([-1.0, 1.0], size=2, p=[0.3, 0.7]),
                rng.permutation(3),
                order,
            ]
        )
        return 0


def drawn(changes):
    scenario = small({"algorithm.name": Drawing, "samples": 3} | changes)
    with Simulation(scenario, "local") as simulation:
        simulation.step(3)
        nodes = [simulation.node(k).attributes for k in range(7)]
    return np.array([np.column_stack([node["first"], node["drawn"]]) for node in nodes])


def test_it_is_keyed_by_seed_node_and_trial():
    plain = {"algorithm.compile": False}
    values = drawn(plain)
    assert len(np.unique([values[..., :2], drawn(plain | {"seed": 2})[..., :2]])) == 2 * 7 * 3 * 2
    assert np.array_equal(drawn(plain | {"trials": 2}), values[:, :2])


@pytest.mark.slow
def test_compiled_code_draws_the_same_numbers():
    np.testing.assert_allclose(drawn({}), drawn({"algorithm.compile": False}), rtol=1e-14)
