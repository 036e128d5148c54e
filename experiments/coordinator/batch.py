"""A run on the batch engine, either as one Ray task or as one task for each block of trials."""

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

# The least work that is worth a task, in nodes × trials × rounds. It takes about half a second.
_LEAST_BLOCK = 5_000_000
_NO_RECORDINGS = RecordedSignals(None, None, None)


def count_blocks(plan: Plan, cores: int) -> int:
    """Return into how many blocks of trials to cut a run that has ``cores`` to itself."""
    blueprint = plan.blueprint
    # Only arrays pass between tasks, and a user's class that runs in Python may hold other state.
    if blueprint.communication.codec.entry.plugin or not blueprint.is_compiled:
        return 1
    work = plan.network.size * blueprint.trials * plan.rounds
    # The driver processes every block's readings, and a reading costs it about as much as a round.
    # With more blocks than there are rounds between readings, the driver would be the bottleneck.
    return max(1, min(cores, blueprint.trials, work // _LEAST_BLOCK, blueprint.meter.stride))


def run_as_one_task(plan: Plan, tasks: Tasks, names: Collection[str]) -> Snapshot:
    """Run the plan in one Ray task, and return its end with the named arrays of its state."""
    # The scenario and its files may be large, and a worker needs only the recordings from them.
    light = replace(plan, scenario=Scenario(), recordings=_NO_RECORDINGS, measured=None)
    recordings = plan.recordings if plan.recordings.input is None else tasks.share(plan.recordings)
    (done,) = tasks.run(_finish, [(light, recordings, names)], plan.memory)
    # Ray returns read-only views of its object store, which is gone once the study ends.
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
    """Run the whole plan. A Ray worker calls this function."""
    with closing(LocalEngine(threads=1)) as engine:
        coordinator = Coordinator(replace(plan, recordings=recordings), engine)
        coordinator.finish()
        return coordinator.so_far(names), coordinator.divergence, coordinator.startup_seconds
