"""``export``: a scenario's node as C for a microcontroller, with its memory and instructions."""

import json
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...nodes.blueprint import Blueprint
from ...nodes.firmware.building import CONSTANTS_FILE, FLAGS, INSTALL, SOURCE, node_layout
from ...nodes.firmware.constants import (
    CODEC_FILES,
    PSI,
    UP,
    W,
    configs_of,
    constants_of,
    definitions,
    initialiser,
    wrapped,
)
from ...support.errors import InputError, warn
from ...support.formats import strict, write_json
from ...support.progress import Progress, progress_bar
from ...support.storage import write_file, writing_to
from ...support.units import format_share
from ..boards import emulator
from ..boards.figures import Figures, instruction_counter
from ..boards.selftest import make_selftest
from ..boards.vectors import has_diverged, record
from ..plan.arithmetic import as_c
from ..plan.plan import Plan, make_plan
from ..scenario.scenario import Scenario, as_scenario

FORMAT_VERSION = 1
_ARITHMETICS = "float32", "fixed"
_VECTORS_FILE, _CONFIGS_FILE, _FIGURES_FILE = "selftest_vectors.h", "node_configs.h", "export.json"
# Rounding alone cannot move the weights by more than this share of the largest weight.
_MOST_DEVIATION = 0.25


def export(
    scenario: Scenario | str | os.PathLike[str],
    out: str | os.PathLike[str],
    arithmetic: str | None = None,
    *,
    force: bool = False,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Write a scenario's node as C99, with a self-test and its costs on three processor cores.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, such as the ``best`` of ``tune``, or the path of a TOML file, or the name of a
        preset.
    out : str or path-like
        The folder to write. It gets ``node.h``, ``node.c``, the headers that those include,
        ``selftest.c`` with its vectors, and ``export.json``.
    arithmetic : {"float32", "fixed"}, optional
        The number format of the C. Choose ``"fixed"`` for a core with no floating-point unit. The
        default is the scenario's ``algorithm.arithmetic``, or ``"float32"`` if that is float64.
    force : bool, default False
        Whether to overwrite an earlier export in ``out``.
    progress : bool, optional
        Whether to show progress. By default, progress is shown only in a notebook.

    Returns
    -------
    dict
        The content of ``export.json``. Its keys are:

        ``algorithm``, ``arithmetic``, ``codec``, ``samples_per_round``, ``sample_rate``
            The design that was exported. The sample rate is in Hz, or None if it is not known.
        ``ram_bytes``, ``ram_includes_stack``
            One node's state and stack on the core that needs most, and whether the stack was
            measured. The caller's buffer for a message is not counted.
        ``targets``
            The costs of one node on each of ``"cortex-m4"``, ``"cortex-m0plus"`` and ``"rv32"``,
            which the notes below list. Measuring them needs the extra ``firmware``. Without it,
            ``targets`` is empty, and a warning says what to install.
        ``compiler``
            The compiler's version and the flags with which ``targets`` was measured, or None.
        ``nodes``
            A list with each node's ``number`` in messages and its ``id``. In fixed point, each node
            also has ``input_bits`` and ``desired_bits``, the binary scales of its samples.
        ``weight_bits``
            The binary scale of the weights in fixed point, or None in float32.
        ``features``
            With whole regressors from a file, the ``name``, ``mean`` and ``scale`` of each feature.
            Otherwise it is None.
        ``selftest``
            The ``tolerance`` of the self-test, and the ``deviation`` of the C from float64 on this
            computer, as shares of the largest weight. The deviation is None if this computer has no
            C compiler.
        ``format_version``
            The version of this format, which is 1.

    Raises
    ------
    InputError
        If the scenario needs something that the C does not cover, if it diverges within a few
        rounds, or if ``out`` already holds an export and ``force`` is false.

    Notes
    -----
    Each core in ``targets`` has these keys:

    ``flash_bytes``
        The code, its constants, one node's configuration and the compiler's routines that it calls.
    ``state_bytes``, ``stack_bytes``
        The size of ``node_t``, and the deepest stack on the self-test's vectors.
    ``instructions_per_round``
        The instructions in a mean round of the busiest node, as if no message were lost or held
        back. They are counted in an emulator, and are a lower bound on the cycles.
    ``instructions_alone``
        The instructions in a round with no message.
    ``instructions_to_send``, ``instructions_to_hear``
        The instructions that one message adds, for each of the kinds ``"psi"``, ``"w"`` and
        ``"gateway"``.
    ``instructions_in_longest_round``
        The most instructions in one round of the self-test's vectors. This is not a bound for other
        signals.

    Examples
    --------
    >>> import tempfile
    >>> from adaptnet.experiments import Scenario, export
    >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     figures = export(pair, folder, arithmetic="fixed")
    >>> figures["arithmetic"], figures["ram_bytes"] < 2000
    ('fixed', True)
    """
    scenario, folder = as_scenario(scenario), Path(out)
    given = scenario.algorithm.arithmetic
    name = (given if given in _ARITHMETICS else "float32") if arithmetic is None else arithmetic
    if (name := str(name).lower()) not in _ARITHMETICS:
        raise InputError(f"arithmetic should be 'float32' or 'fixed', not {arithmetic!r}")
    # The processor's model only sets a run's energy, and has no bearing on the C.
    plan = make_plan(scenario.replace({"algorithm.arithmetic": None, "processor": None}))
    blueprint = as_c(name, scenario, plan.blueprint, plan.recordings, plan.rounds, "the exported C")
    vectors = record(blueprint)
    if has_diverged(blueprint, vectors):
        raise InputError("this design diverges within a few rounds; lower algorithm.step_size")
    codec = CODEC_FILES[blueprint.communication.codec.entry.name]
    sources = "node.h", "node.c", "filter.h", "wire.h", f"{name}.h", codec, "selftest.c"
    files = {source: (SOURCE / source).read_text() for source in sources}
    files |= {
        CONSTANTS_FILE: _constants_header(blueprint),
        _CONFIGS_FILE: _configs_header(plan, blueprint),
    }
    with writing_to(folder, [*files, _VECTORS_FILE, _FIGURES_FILE], force):
        with progress_bar(None, progress) as bar:
            bar.stage("Making the self-test")
            selftest = make_selftest(blueprint, vectors)
            targets = _targets(blueprint, bar) if emulator.is_installed() else {}
        figures = strict(_figures(plan, blueprint, targets))
        figures["selftest"] = {"tolerance": selftest.tolerance, "deviation": selftest.deviation}
        for file, text in (files | {_VECTORS_FILE: selftest.header}).items():
            write_file(folder / file, text)
        write_json(folder / _FIGURES_FILE, figures)
        _remove_unused_sources(folder, files)
    for doubt in _doubts(scenario, figures):
        warn(doubt)
    return figures


def _remove_unused_sources(folder: Path, used: Collection[str]) -> None:
    """Delete an earlier export's files for another codec or arithmetic, unless they were edited."""
    for source in SOURCE.iterdir():
        copy = folder / source.name
        if source.name not in used and copy.is_file() and copy.read_bytes() == source.read_bytes():
            copy.unlink()


def _doubts(scenario: Scenario, figures: dict[str, Any]) -> Iterator[str]:
    name, deviation = figures["arithmetic"], figures["selftest"]["deviation"]
    if not figures["targets"]:
        yield f"the C is written; to measure its flash, stack and instructions, {INSTALL}"
    if deviation is None:
        yield (
            "with no C compiler here, the self-test cannot check the bits exactly, and accepts "
            f"weights that are {format_share(figures['selftest']['tolerance'])} off; install a C "
            "compiler, and export again"
        )
    elif deviation > _MOST_DEVIATION:
        yield (
            f"on the self-test's vectors, the weights in {name} are {deviation:.0%} off those in "
            f'float64; run the scenario with algorithm.arithmetic = "{name}" to see why'
        )
    if scenario.exchange.join and not scenario.life.reboots:
        yield (
            "exchange.join is left out of the C, because no node of this scenario reboots and so "
            "its runs never use it; to have it in the C and in the runs, set life.reboots = true"
        )


def in_words(figures: dict[str, Any]) -> dict[str, str]:
    """Return the figures of ``export`` as lines for the terminal."""
    arithmetic = "fixed point" if figures["arithmetic"] == "fixed" else figures["arithmetic"]
    lines = {
        "Node": f"{figures['algorithm']} in {arithmetic}, with the codec {figures['codec']}",
        "RAM": f"{figures['ram_bytes']:,} B for one node, with"
        + (" the stack" if figures["ram_includes_stack"] else "out the stack")
        + ". Your own buffer for a message is not counted.",
    }
    for core, target in figures["targets"].items():
        lines[emulator.CORES[core].title] = (
            f"{target['flash_bytes']:,} B of flash, {target['state_bytes']:,} B of state and "
            f"{target['stack_bytes']:,} B of stack; {target['instructions_per_round']:,} "
            "instructions per round"
        )
    if figures["targets"]:
        lines["Instructions"] = (
            "They are the mean per round of the busiest node, counted in an emulator, and are a "
            "lower bound on its cycles."
        )
    return lines


def _constants_header(blueprint: Blueprint) -> str:
    return "/* Written by adaptnet export. To change these, export again. */\n" + definitions(
        constants_of(blueprint)
    )


def _configs_header(plan: Plan, blueprint: Blueprint) -> str:
    """Return ``node_configs.h``. Each config is a macro, so unused ones take no flash."""
    ids = plan.network.ids
    lines = [
        "/* Written by adaptnet export: the config of each node, by its number.",
        " *",
        " *     static const node_config_t config = NODE_CONFIG_0;              one node's",
        " *     static const node_config_t configs[NODE_COUNT] = NODE_CONFIGS;  all, for one image",
        " */",
    ]
    for number, config in enumerate(configs_of(blueprint, np.arange(len(ids)), range(1))):
        lines.append(f"\n/* The node with the id {_for_a_comment(ids[number])}. */")
        lines.append(wrapped(f"#define NODE_CONFIG_{number}", initialiser(config), " \\"))
    everyone = ", ".join(f"NODE_CONFIG_{number}" for number in range(len(ids)))
    return "\n".join([*lines, "", wrapped("#define NODE_CONFIGS", f"{{{everyone}}}", " \\"), ""])


def _for_a_comment(text: str) -> str:
    """Quote a user's text so that it cannot end a C comment or form a trigraph."""
    return json.dumps(text).replace("*", "\\u002a").replace("?", "\\u003f")


def _targets(blueprint: Blueprint, bar: Progress) -> dict[str, dict[str, Any]]:
    targets, count = {}, instruction_counter(blueprint)
    for core, about in emulator.CORES.items():
        bar.stage(f"Building for the {about.title}, and counting its instructions")
        targets[core] = _target(blueprint, count(core))
    return targets


def _target(blueprint: Blueprint, figures: Figures) -> dict[str, Any]:
    names = {PSI: "psi", W: "w", UP: "gateway"}
    return {
        "flash_bytes": figures.flash_bytes,
        "state_bytes": figures.state_bytes,
        "stack_bytes": figures.stack_bytes,
        "instructions_per_round": round(figures.per_round(blueprint).max()),
        "instructions_in_longest_round": figures.most,
        "instructions_alone": round(figures.alone),
        "instructions_to_send": {names[k]: round(x) for k, x in sorted(figures.to_send.items())},
        "instructions_to_hear": {names[k]: round(x) for k, x in sorted(figures.to_hear.items())},
    }


def _figures(
    plan: Plan, blueprint: Blueprint, targets: dict[str, dict[str, Any]]
) -> dict[str, Any]:
    arithmetic, features, network = blueprint.arithmetic, plan.recordings.features, plan.network
    assert arithmetic is not None
    nodes: list[dict[str, Any]] = [{"number": k, "id": id} for k, id in enumerate(network.ids)]
    for k, node in enumerate(nodes if arithmetic.is_fixed else ()):
        node |= {"input_bits": arithmetic.input_bits[k], "desired_bits": arithmetic.desired_bits[k]}
    ram = [target["state_bytes"] + target["stack_bytes"] for target in targets.values()]
    return {
        "format_version": FORMAT_VERSION,
        "algorithm": blueprint.algorithm.entry.name,
        "arithmetic": arithmetic.name,
        "codec": blueprint.communication.codec.entry.name,
        "samples_per_round": plan.samples_per_round,
        "sample_rate": plan.recordings.sample_rate,
        "ram_bytes": max(ram, default=node_layout(constants_of(blueprint), np.uint32).itemsize),
        "ram_includes_stack": bool(ram),
        "targets": targets,
        "compiler": " ".join([emulator.compiler_version(), *FLAGS]) if targets else None,
        "weight_bits": arithmetic.weight_bits if arithmetic.is_fixed else None,
        "features": features and features.described(),
        "nodes": nodes,
    }
