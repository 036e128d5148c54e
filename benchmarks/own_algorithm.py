"""A user's compiled NLMS, against the built-in one and against NumPy; and its first compile."""

import random

import numpy as np
from baselines import numpy_nlms
from numba.core.event import install_recorder
from timing import compare, paper, per_update, seconds, side_by_side, whole_call

from adaptnet.support.machine import cores


class Nlms:
    def update(self, w, u, e):
        return e * u / (u @ u + 1e-3)


BUILT_IN, OWN = {"algorithm.name": "md-nlms"}, {"algorithm.name": Nlms}


def first_compile() -> None:
    """Compiled classes are cached on disk, so this one has a constant that no cache has met."""
    epsilon = random.uniform(1e-3, 2e-3)

    class Novel:
        def update(self, w, u, e):
            return e * u / (u @ u + epsilon)

    whole_call(paper(BUILT_IN | {"samples": 10}))
    with install_recorder("numba:compile") as recorder:
        taken = seconds(lambda: whole_call(paper({"algorithm.name": Novel, "samples": 10})))
    compiled = {event.data["dispatcher"].py_func.__name__ for _, event in recorder.buffer}
    assert compiled, "nothing was compiled, so nothing was measured"
    verb = "was" if "run_rounds" in compiled else "was not"
    print(f"An own NLMS first compiles in {taken:.1f} s. The round {verb} compiled again.")


def rounds() -> None:
    print(f"paper-n15 on {cores()} cores, per node, round and trial; means over 5 seeds")
    calm = {"trials": 20, "signals.impulse_probability": 0}
    ours = whole_call(paper(OWN | calm))["steady_msd_db"]
    theirs = 10 * np.log10(numpy_nlms(paper(BUILT_IN | calm))[-3000:].mean())
    print(f"Steady MSD without impulses: {ours:.1f} dB, NumPy {theirs:.1f} dB")
    for trials, samples in (10, 30_000), (100, 10_000):
        size = {"trials": trials, "samples": samples}
        own, built_in, script = side_by_side(
            per_update(paper(OWN | size)),
            per_update(paper(BUILT_IN | size)),
            per_update(paper(BUILT_IN | size), numpy_nlms),
        )
        name = f"Own NLMS, {trials} trials"
        compare(f"{name}: its time against the built-in's", own, built_in, "µs", own / built_in)
        compare(f"{name}: its speed against NumPy's", own, script, "µs", script / own)


if __name__ == "__main__":
    first_compile()
    rounds()
