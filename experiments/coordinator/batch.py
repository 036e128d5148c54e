"""One run on the batch engine: as one Ray task, or as a task for each block of its trials."""

import copy
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

from ...nodes.group import Divergence
from ..engines.local import LocalEngine
from ..engines.tasks import Tasks, batch_summary
from ..plan.plan import Plan
from ..plan.recordings import RecordedSignals
from ..scenario.scenario import Scenario
from .checkpoint import Checkpoint
from .coordinator import Coordinator, Snapshot
from .curves import Curves
from .node_curves import NodeCurves

_LEAST_BLOCK = 5_000_000  # lanes × rounds, or about half a second. Less is not worth a task
_NO_RECORDINGS = RecordedSignals(None, None, None)


def count_blocks(plan: Plan, cores: int) -> int:
    """Into how many blocks of trials to cut a run that has so many cores to itself."""
    blueprint = plan.blueprint
    # Only arrays pass between tasks, and an instance in Python may hold more than those.
    if blueprint.communication.codec.entry.plugin or not blueprint.is_compiled:
        return 1
    work = plan.network.size * blueprint.trials * plan.rounds
    # The driver takes in every reading, which costs it about as much as one round would.
    return max(1, min(cores, blueprint.trials, work // _LEAST_BLOCK, blueprint.meter.stride))


def run_as_one_task(plan: Plan, tasks: Tasks, names: Collection[str]) -> Snapshot:
    """The finished run, with these arrays of its state."""
    # A worker needs nothing of the scenario or its files, which may be large, but the recordings.
    light = replace(plan, scenario=Scenario(), recordings=_NO_RECORDINGS, measured=None)
    recordings = plan.recordings if plan.recordings.input is None else tasks.share(plan.recordings)
    (done,) = tasks.run(_finish, [(light, recordings, names)], plan.memory)
    # Ray's arrays are read-only views of its own store, which ends with the study.
    end, divergence, startup_seconds = copy.deepcopy(done.answer)
    return Snapshot(
        plan=plan,
        tally=replace(end.tally, restarts=done.restarts),
        curves=Curves(plan, end.curves),
        node_curves=NodeCurves(plan, end.node_curves),
        state=end.state,
        divergence=divergence,
        engine=batch_summary([done]),
        hosts={},
        startup_seconds=startup_seconds,
    )


def _finish(
    plan: Plan, recordings: RecordedSignals, names: Collection[str]
) -> tuple[Checkpoint, Divergence | None, float]:
    """Runs in a worker."""
    with closing(LocalEngine(threads=1)) as engine:
        coordinator = Coordinator(replace(plan, recordings=recordings), engine)
        coordinator.finish()
        return coordinator.so_far(names), coordinator.divergence, coordinator.startup_seconds
