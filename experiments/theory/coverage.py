"""Which scenarios the theory covers."""

from ...messaging.codecs.contract import Codec
from ...messaging.communication import Communication
from ...messaging.outbox import Schedule
from ...nodes.algorithms.contract import AlgorithmSettings, Theory
from ...nodes.algorithms.huber import HUBER, window_length
from ...nodes.algorithms.nlms import regularization
from ...nodes.algorithms.registry import ALGORITHMS
from ...support.errors import InputError
from ..plan.plan import Plan

_MOST_TAPS, _MOST_WEIGHTS, _MOST_WINDOW, _LONGEST_BANK = 64, 4096, 255, 1024


def why_not_modelled(plan: Plan) -> str | None:
    blueprint, communication = plan.blueprint, plan.blueprint.communication
    algorithm, signals = blueprint.algorithm, blueprint.signals
    if not _is_covered(algorithm):
        covered = (name for name, entry in ALGORITHMS.items() if entry.theory is Theory.ALWAYS)
        return f"it covers {', '.join(covered)}, not {algorithm.entry.name}"
    exchanges, quality = bool(communication.kinds.any()), communication.quality
    reasons = {
        "it needs the strategy atc": algorithm.strategy != "atc",
        "it needs Gaussian noise": signals.has_heavy_tails,
        "it needs the built-in filter bank": algorithm.values.get("bank_file") is not None,
        "it needs white or AR input, not a recording": plan.recordings.input is not None,
        "it needs a target that stays still": signals.flip_at is not None
        or signals.walk_variance
        or signals.moves,
        "it needs sound sensors, and d in every sample": signals.faults
        or signals.reference_share < 1,
        "it needs fixed combination weights": blueprint.trust is not None,
        "it needs ψ and w sent whole in every round": exchanges and not _is_plain(communication),
        "it needs links with no loss and no delay": exchanges
        and (quality.trace.loss.any() or quality.longest_delay),
        "it needs a channel with no [access]": exchanges and communication.access is not None,
        "it needs nodes that are always on, with no battery": blueprint.life.can_be_off,
        "it needs every node to have input and a step size": not (
            signals.input_variance.all() and algorithm.step_size.all()
        ),
        "it needs 3 taps or more, or a regularization that keeps the noise finite": (
            algorithm.taps < 3 and (regularization(algorithm) < 1e-4 * signals.input_variance).any()
        ),
        f"its limits are {_MOST_TAPS} taps, {_MOST_WEIGHTS} nodes × taps, a window of "
        f"{_MOST_WINDOW} and a bank of {_LONGEST_BANK} taps": algorithm.taps > _MOST_TAPS
        or algorithm.taps * plan.network.size > _MOST_WEIGHTS
        or (algorithm.entry.score is HUBER and window_length(algorithm) > _MOST_WINDOW)
        or algorithm.bank.shape[1] > _LONGEST_BANK,
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def _is_covered(algorithm: AlgorithmSettings) -> bool:
    theory = algorithm.entry.theory
    return theory is Theory.ALWAYS or (theory is Theory.AT_ORDER_ONE and algorithm.order == 1)


def _is_plain(communication: Communication) -> bool:
    codec = communication.codec.entry
    return (
        isinstance(codec, Codec)
        and codec.has_theory
        and all(s.every == 0 or s == Schedule() for s in communication.schedules.values())
        and not communication.is_merged
    )


def check_modelled(plan: Plan) -> None:
    if reason := why_not_modelled(plan):
        raise InputError(f"the theory does not model this scenario: {reason}")


def transient_seconds(plan: Plan) -> float:
    """Roughly the most that the learning curve takes to predict on a laptop."""
    nodes, taps = plan.network.size, plan.blueprint.algorithm.taps
    return plan.rounds * (4e-5 + (nodes * taps) ** 2 * (2 * nodes + taps + 100) * 7e-11)
