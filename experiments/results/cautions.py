"""The warnings that follow from what a run measured."""

from collections.abc import Iterator

import numpy as np

from ...network.radio import LORA_DUTY_CYCLE
from ...support.errors import some
from ...support.units import format_share
from ..plan.fit import against_lateness
from ..plan.ineffective_keys import ALIKE
from ..plan.plan import Plan
from ..scenario.communication import ExchangeSection
from .traffic import Columns

MOST_SILENCED = 0.5  # A schedule that silences more than this share of the turns gets a warning.
_MANY_LATE = 0.05  # If more than this share of the deliveries is late, the run gets a warning.


def cautions(
    plan: Plan, nodes: Columns, silenced_share: float, are_trials_alike: bool
) -> Iterator[str]:
    if are_trials_alike and not any(ALIKE in warning for warning in plan.warnings):
        yield f"trials: all {plan.blueprint.trials} came out {ALIKE}"
    if silenced_share > MOST_SILENCED:
        yield _silence(plan.scenario.exchange, silenced_share)
    communication = plan.blueprint.communication
    access = communication.access

    def worst(column: str) -> str:
        return str(nodes["node"][np.nanargmax(nodes[column])])

    if (load := np.fmax.reduce(nodes["channel_load"])) > 1:
        yield (
            f"the traffic cannot fit on the air: around node {worst('channel_load')} it needs "
            f"{load:.3g} times the channel's time; send less often, or fewer bytes"
        )
    is_limited = access is not None and access.duty_cycle <= LORA_DUTY_CYCLE
    duty_cycle = np.fmax.reduce(nodes["duty_cycle"])
    if communication.radio.lora and not is_limited and duty_cycle > LORA_DUTY_CYCLE:
        yield (
            f"node {worst('duty_cycle')} sends {format_share(duty_cycle)} of the time, but most "
            f"of LoRa's EU868 band allows a duty cycle of {LORA_DUTY_CYCLE:.0%}; send less often, "
            "or enforce the limit with access.protocol and access.duty_cycle"
        )
    is_news = not any("catch_up" in warning for warning in plan.warnings)
    if access and is_news and not communication.catches_up:
        late, deliveries = nodes["late"].sum(), nodes["deliveries"].sum()
        if late > _MANY_LATE * deliveries > 0:
            yield (
                f"{min(late / deliveries, 1):.0%} of the messages came after their round, which "
                f"slows convergence; {against_lateness(communication)}"
            )
    if len(emptied := nodes["node"][nodes["emptied_share"] > 0]):
        yield f"{len(emptied)} nodes emptied their batteries: {some(emptied)}"


def _silence(exchange: ExchangeSection, share: float) -> str:
    mends = ["raise exchange.max_change"] * bool(exchange.max_change)
    mends += ["lower exchange.min_change"] * bool(exchange.min_change)
    return (
        f"the schedule kept nodes silent in {format_share(share)} of their turns, so the run may "
        "send few bytes only because the nodes hardly cooperate; compare with exchange.every = 0, "
        f"or {' or '.join(mends)}"
    )
