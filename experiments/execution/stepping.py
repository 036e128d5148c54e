"""``Simulation``: a run that advances round by round, so that its nodes can be inspected."""

import os
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...nodes.algorithms.huber import LEVELS, thresholds
from ...nodes.diffusion import INTERMEDIATE, WEIGHTS
from ...nodes.life import AWAKE
from ...nodes.user.node_state import PROTOCOL_PREFIX, STATE_PREFIX
from ...support.compiler.declaration import RNG
from ...support.errors import AdaptnetError, InputError
from ..coordinator.coordinator import Coordinator
from ..engines.choice import make_engine
from ..engines.interface import EngineOptions
from ..plan.names import node_numbers
from ..plan.plan import make_plan
from ..results.result import Result, result_of
from ..results.tabulate import NEEDED
from ..scenario.scenario import Scenario, as_scenario


@dataclass(frozen=True)
class NodeState:
    """The state of one node after the latest round, as ``Simulation.node`` returns it.

    The first axis of every array is the trial.

    Attributes
    ----------
    weights : numpy.ndarray
        The node's estimate w, as trials × taps.
    intermediate : numpy.ndarray
        The estimate between the two steps of the round, as trials × taps. It is ψ, the adapted
        estimate, or φ, the combined one, if the node combines first. It is all zeros if the
        protocol is a class.
    thresholds : numpy.ndarray
        The thresholds ξ above which an error is rejected as an impulse, as trials × subbands, or
        trials × projection order. It has no columns if the algorithm has no threshold, or if the
        node runs as the exported C.
    awake : numpy.ndarray of bool
        For each trial, whether the node is switched on.
    attributes : dict of str to numpy.ndarray
        The attributes of an algorithm class with ``update``, or of a protocol class with ``send``,
        by name. It is empty if the scenario has no such class.

    Examples
    --------
    >>> from adaptnet.experiments import Simulation
    >>> with Simulation("paper-n7", engine="local") as simulation:
    ...     simulation.step(10)
    ...     node = simulation.node(3)
    >>> node.weights.shape, node.thresholds.shape, bool(node.awake.all())
    ((10, 8), (10, 4), True)
    """

    weights: np.ndarray
    intermediate: np.ndarray
    thresholds: np.ndarray
    awake: np.ndarray
    attributes: dict[str, np.ndarray]


class Simulation:
    """A run that you advance round by round, and whose nodes you can inspect in between.

    In a round, each node takes in new samples, updates its estimate and exchanges messages with its
    neighbours. Use a simulation in a ``with`` block, or call ``close`` when you are done. In a
    notebook it is enough to drop the last reference to it. Several simulations can be open at once,
    and on the ``"ray"`` engine they share one Ray.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, the path of a TOML file, or the name of a preset such as ``"paper-n7"``.
    engine : {"ray", "local"}, default "ray"
        Where the nodes run. With ``"ray"`` they are Ray actors that exchange messages over sockets.
        With ``"local"`` they all run in this process, which starts sooner. Both engines give the
        same results.
    actors : int, optional
        The number of Ray actors that share the nodes, for the ``"ray"`` engine. By default each
        node has its own actor. If that many would not fit in memory, each core gets one.
    address : str, optional
        The ``"host:port"`` of a Ray cluster to join. The default is the environment variable
        ``RAY_ADDRESS``. If neither is set, adaptnet starts a private Ray on this machine. If your
        program has already called ``ray.init``, that Ray is used.
    ports : range, optional
        The TCP ports on which actors may listen for each other, such as ``range(20000, 20100)``. By
        default they use any free port.
    deadline : float, default 60.0
        The seconds that an actor may stay silent before it counts as hung and is replaced.
    max_restarts : int, default 3
        How many times lost actors or tasks are replaced before the run stops with an error.

    Raises
    ------
    InputError
        If the scenario, one of its files or an argument is wrong.

    See Also
    --------
    run : Simulate a whole scenario in one call.

    Examples
    --------
    >>> from adaptnet.experiments import Simulation
    >>> with Simulation("paper-n7", engine="local") as simulation:
    ...     simulation.step(100)
    ...     simulation.round, simulation.node(3).weights.shape
    (100, (10, 8))
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        engine: str = "ray",
        *,
        actors: int | None = None,
        address: str | None = None,
        ports: range | None = None,
        deadline: float = EngineOptions.deadline,
        max_restarts: int = EngineOptions.max_restarts,
    ) -> None:
        options = EngineOptions(
            engine,
            actors=actors,
            address=address,
            ports=ports,
            deadline=deadline,
            max_restarts=max_restarts,
        )
        plan = make_plan(as_scenario(scenario))
        self._engine, self._is_closed = make_engine(options), False
        try:
            self._open = Coordinator(plan, self._engine, options.max_restarts)
        except BaseException:
            self.close()
            raise

    @property
    def _coordinator(self) -> Coordinator:
        if self._is_closed:
            raise AdaptnetError("this simulation is closed; read it inside its with block")
        return self._open

    @property
    def round(self) -> int:
        """The number of rounds that have run so far.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> with Simulation("paper-n7", engine="local") as simulation:
        ...     simulation.round
        0
        """
        return self._open.tally.round

    @property
    def done(self) -> bool:
        """Whether the run has reached its last round, or has diverged.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, Simulation
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 400})
        >>> with Simulation(scenario, engine="local") as simulation:
        ...     while not simulation.done:
        ...         simulation.step(30)
        >>> simulation.round  # Each round takes 4 samples, one for each subband.
        100
        """
        return self._open.is_done

    @property
    def weights(self) -> np.ndarray:
        """A copy of every node's estimate w, as an array of trials × nodes × taps.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> with Simulation("paper-n7", engine="local") as simulation:
        ...     simulation.weights.shape
        (10, 7, 8)
        """
        return self._coordinator.state([WEIGHTS])[WEIGHTS].swapaxes(0, 1).copy()

    def step(self, rounds: int = 1) -> None:
        """Run some more rounds.

        Parameters
        ----------
        rounds : int, default 1
            The number of rounds to run. Fewer are run if the run ends or diverges first.

        Raises
        ------
        InputError
            If ``rounds`` is negative.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> with Simulation("paper-n7", engine="local") as simulation:
        ...     simulation.step()
        ...     simulation.step(9)
        ...     simulation.round
        10
        """
        if rounds < 0:
            raise InputError(f"cannot step {rounds} rounds; give a number that is 0 or more")
        goal = self.round + rounds
        while self.round < goal and not self.done:
            self._coordinator.advance(goal - self.round)

    def node(self, id: str | int) -> NodeState:
        """Return the state of one node after the latest round.

        Parameters
        ----------
        id : str or int
            The node's id, as the scenario's network names it.

        Returns
        -------
        NodeState
            The node's ``weights``, ``intermediate``, ``thresholds``, ``awake`` and ``attributes``.

        Raises
        ------
        InputError
            If the network has no node with this id.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> with Simulation("paper-n7", engine="local") as simulation:
        ...     simulation.step(10)
        ...     simulation.node(3).intermediate.shape  # trials × taps
        (10, 8)
        """
        (k,) = node_numbers(self._coordinator.plan.network.ids, [str(id)], "node")
        blueprint = self._coordinator.plan.blueprint
        entry = blueprint.algorithm.entry
        has_attributes = blueprint.protocol.own or (entry.plugin and entry.is_for_one_trial)
        names = None if has_attributes else [WEIGHTS, INTERMEDIATE, LEVELS, AWAKE]
        state = self._coordinator.state(names)
        no_limits = np.zeros((len(state[AWAKE][k]), 0))
        return NodeState(
            state[WEIGHTS][k],
            state[INTERMEDIATE][k],
            thresholds(state[LEVELS][k]) if LEVELS in state else no_limits,
            state[AWAKE][k] > 0,
            {
                name.partition(".")[2]: values[k]
                for name, values in state.items()
                if name.startswith((STATE_PREFIX, PROTOCOL_PREFIX)) and not name.endswith(f".{RNG}")
            },
        )

    def result(self) -> Result:
        """Return what the rounds so far have measured.

        Returns
        -------
        Result
            The result so far. Its status is ``"interrupted"`` until the run is done. Unlike the
            result of ``run``, it has no baselines and no curve from the theory.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> with Simulation("paper-n7", engine="local") as simulation:
        ...     simulation.step(100)
        ...     summary = simulation.result().summary
        >>> summary["status"], summary["rounds"]
        ('interrupted', 100)
        """
        return result_of(self._coordinator.snapshot(NEEDED))

    def close(self) -> None:
        """End the simulation, and release its threads or actors.

        If adaptnet started Ray and no other simulation uses it, Ray is shut down too. Afterwards
        only ``round`` and ``done`` can be read. A ``with`` block calls this method when it ends.

        Examples
        --------
        >>> from adaptnet.experiments import Simulation
        >>> simulation = Simulation("paper-n7", engine="local")
        >>> simulation.step(5)
        >>> simulation.close()
        >>> simulation.round
        5
        """
        self._is_closed = True
        self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
