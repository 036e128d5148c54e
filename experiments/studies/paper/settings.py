"""The paper's experiments, as scenarios."""

from dataclasses import dataclass

from ...scenario.scenario import Scenario

INPUTS = "white", "AR(1)", "AR(2)"
AUTOMATIC = "MD-NMSAF, automatic window"

# These values are from the paper's Table II, in the order of INPUTS. For AR(1) the table gives an
# impulse probability p_r of 0.001, though the paper's text says 0.01.
_STEP_SIZES = {
    "MD-APA": (0.008, 0.008, 0.008),
    "MD-APM": (0.009, 0.009, 0.0065),
    "MD-APMCC": (0.008, 0.008, 0.008),
    "MD-NMSAF": (0.017, 0.015, 0.018),
    AUTOMATIC: (0.017, 0.015, 0.018),
}
_IMPULSE_PROBABILITIES = 0.01, 0.001, 0.01
RIVALS = tuple(_STEP_SIZES)


@dataclass(frozen=True)
class Effort:
    """How much is simulated. The paper states the length of the runs only for Figure 4."""

    trials: int
    steady_rounds: int  # Figure 4
    steady_steps: tuple[float, ...]
    transient_rounds: int  # Figure 5; Figure 6 takes a quarter
    bound_rounds: int  # Figure 7
    comparison_samples: int  # Figure 8; Figure 9 takes twice as many


FULL = Effort(
    trials=50,
    steady_rounds=50_000,
    steady_steps=(0.005, 0.01, 0.02, 0.03, 0.04, 0.05),
    transient_rounds=20_000,
    bound_rounds=10_000,
    comparison_samples=30_000,
)
QUICK = Effort(
    trials=6,
    steady_rounds=10_000,
    steady_steps=(0.02, 0.05),
    transient_rounds=4000,
    bound_rounds=1000,
    comparison_samples=20_000,
)


def small_network(
    input: str, subbands: int, step_size: float, rounds: int, trials: int
) -> Scenario:
    """Return the scenario of Figures 4 to 7."""
    changes = {
        "signals.ar": _ar(input, 0.95),
        "algorithm.subbands": subbands,
        "algorithm.step_size": step_size,
    }
    sizes = {"samples": rounds * subbands, "trials": trials}
    return Scenario.load("paper-n7").replace(changes | sizes)


def large_network(input: str, rival: str, samples: int, trials: int) -> Scenario:
    """Return the scenario of Figures 8 and 9."""
    column = INPUTS.index(input)
    changes = {
        "signals.ar": _ar(input, 0.9),
        "signals.impulse_probability": _IMPULSE_PROBABILITIES[column],
        "algorithm.name": rival.partition(",")[0],
        "algorithm.step_size": _STEP_SIZES[rival][column],
        "algorithm.window": "auto" if rival == AUTOMATIC else 5,
    }
    return Scenario.load("paper-n15").replace(changes | {"samples": samples, "trials": trials})


def _ar(input: str, first_order: float) -> list[float]:
    return ([], [first_order], [0.1, 0.8])[INPUTS.index(input)]
