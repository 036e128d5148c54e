"""Whether the nodes of a scenario learn their combination weights."""

import numpy as np

from ...messaging.communication import Communication
from ...messaging.message import PSI
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.trust import TrustSettings
from ...support.errors import warn
from ..scenario.scenario import Scenario

_MOST_TENTHS = 10  # periods in each tenth of the run
_MOST_ROWS, _MOST_SUMS = 100_000, 1_000_000  # links × periods, and that × trials


def build_trust(
    scenario: Scenario,
    algorithm: AlgorithmSettings,
    communication: Communication,
    rounds: int,
    trials: int,
) -> TrustSettings | None:
    if scenario.network.combination != "adaptive" or not scenario.exchange.every:
        return None
    plugin, network = algorithm.entry.plugin, communication.network
    reasons = {
        "a fusion centre combines no estimates": algorithm.strategy == "fusion",
        "no link is within a cluster; leave network.clusters out": not network.within.any(),
        f"{algorithm.entry.name} has a combination of its own": plugin is not None
        and algorithm.entry.is_for_one_trial
        and plugin.has_method("combination"),
    }
    if reason := next((reason for reason, applies in reasons.items() if applies), None):
        warn(f"[network] combination: no effect, because {reason}")
        return None
    links = len(communication.links_of(PSI))
    turns = rounds // scenario.exchange.every
    room = min(_MOST_ROWS // links, _MOST_SUMS // (links * trials), turns)
    return TrustSettings(algorithm.taps, rounds, 10 * int(np.clip(room // 10, 1, _MOST_TENTHS)))
