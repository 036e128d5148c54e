"""The four kinds of report: of a run, a comparison, a sweep and a tuning.

Each kind fills in a template. The style and the scripts are inlined in the page, and its
Content-Security-Policy lets no other script run.
"""

import base64
import hashlib
import itertools
import json
import re
from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from ....support.errors import printable, some
from ....support.formats import strict
from ....support.units import format_bytes
from ...inputs.files import InputFiles
from ...scenario.description import in_brief
from ..front import on_front, summaries_of
from ..headlines import headlines, learned_lines
from ..reference import References, kept_references
from ..run import (
    INPUTS_CHANGED,
    ReportedRun,
    algorithm_label,
    changed_inputs,
    cooperates,
    shares_a_channel,
    with_bound,
)
from ..style import COLOURS
from . import breakdowns
from .answers import answers
from .charts import front_chart, run_chart, study_chart, weight_chart
from .measures import shared_measure, steady
from .network import network_map
from .study_answers import study_answers
from .tables import MOST_ROWS, actor_table, folder_table, node_table, off_table, study_table
from .text import Answer, FileNames, counted, scenario_text, short

_PACKAGE = __name__.rsplit(".", 2)[0]
_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(dB|[kMGT]?B|[nµmkM]?J|m?s|min|h|days|years)\b)")
_SCRIPTS = (
    "dom",
    "units",
    "axes",
    "events",
    "curves",
    "front",
    "network_drawing",
    "network_key",
    "network",
    "start",
)
_MOST_DETAILED = 4


def _render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(content)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The filter tojson escapes <, > and &, so no text can end the block that holds it.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["unbroken"] = partial(_BEFORE_A_UNIT.sub, "\N{NO-BREAK SPACE}")
    style = _text("page.css")
    script = "\n".join(['"use strict";', *(_text(f"{name}.js") for name in _SCRIPTS)])
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    environment.globals |= {"style": style, "script": script, "policy": policy}
    return environment


def _text(name: str) -> str:
    return (resources.files(_PACKAGE) / "templates" / name).read_text("utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def run_page(title: str, run: ReportedRun, references: References) -> str:
    """Return the page of one run. ``references`` adds to those that the run holds itself."""
    clean = FileNames([run.scenario])
    references = kept_references(run) | {
        name: clean(found) if isinstance(found, str) else found
        for name, found in references.items()
    }
    return _render(
        "run.html",
        title=clean(title),
        subtitle=_setting(run),
        run=_details(run, references, InputFiles()),
        curves=run_chart(run, references),
    )


def comparison_page(
    results: Mapping[str, ReportedRun],
    notes: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    footnotes: Sequence[str],
    are_steps_matched: bool,
) -> str:
    """Return the page of a comparison.

    The ``notes`` are warnings about the whole comparison. The ``columns`` are added to the table of
    runs, and the ``footnotes`` explain them.
    """
    runs = _labelled(results)
    table = study_table(runs, columns, has_front=False)
    found = study_answers(runs, has_front=False, are_steps_matched=are_steps_matched)
    return _render(
        "comparison.html",
        title=f"{counted(len(runs), 'run')} compared",
        answers=found,
        table=table._replace(notes=[*footnotes, *table.notes]),
        **_study(runs, notes, found),
    )


def sweep_page(
    results: Mapping[str, ReportedRun],
    notes: Sequence[str],
    folders: Mapping[str, str] | None = None,
) -> str:
    """Return the page of a sweep. ``folders`` has each point's folder, relative to the page."""
    labelled, given = _labelled(results), folders or {}
    places = {
        label: printable(given[name])
        for label, name in zip(labelled, results, strict=True)
        if name in given
    }
    runs = _front_first(labelled)
    found = study_answers(runs, has_front=True)
    leading = sum(on_front(summaries_of(runs.values())))
    return _render(
        "sweep.html",
        title=f"A sweep of {counted(len(runs), 'point')}",
        answers=found,
        front=front_chart(runs),
        table=study_table(runs, {}, has_front=True),
        folder_table=folder_table(runs, places),
        **_study(runs, notes, found, leading=leading, folders=places),
    )


def tuning_page(
    objective: str,
    setting: Mapping[str, Any],
    conclusions: Mapping[str, str],
    results: Mapping[str, ReportedRun],
) -> str:
    """Return the page of a tuning.

    ``setting`` has the winning keys by their full names. The winner's run is the first result.
    """
    runs = _labelled(results)
    return _render(
        "tuning.html",
        title=f"Tuned for {objective}",
        setting=[f"{key} = {json.dumps(strict(value))}" for key, value in setting.items()],
        conclusions=conclusions,
        table=study_table(runs, {}, has_front=False),
        **_study(runs, [], most_detailed=1),
    )


def _labelled(results: Mapping[str, ReportedRun]) -> dict[str, ReportedRun]:
    """Return the runs under the page's labels. Labels that only a folder told apart get numbers."""
    clean, runs = FileNames(run.scenario for run in results.values()), {}
    for given, run in results.items():
        label = with_bound(clean(given), run)
        numbered = (f"{label} ({number})" for number in itertools.count(2))
        runs[next(name for name in itertools.chain([label], numbered) if name not in runs)] = run
    return runs


def _front_first(runs: Mapping[str, ReportedRun]) -> dict[str, ReportedRun]:
    """Sort the runs: first the front by rising cost, and then the others by rising error."""
    measure = shared_measure(runs.values())
    front = dict(zip(runs, on_front(summaries_of(runs.values())), strict=True))

    def place(name: str) -> tuple[int, float]:
        if front[name]:
            return 0, runs[name].summary["air_bytes"]
        return (1, figure.level) if (figure := steady(runs[name].summary, measure)) else (2, 0)

    return {name: runs[name] for name in sorted(runs, key=place)}


def _study(
    runs: Mapping[str, ReportedRun],
    notes: Sequence[str],
    found: Sequence[Answer] = (),
    most_detailed: int = _MOST_DETAILED,
    leading: int = 0,
    folders: Mapping[str, str] = {},
) -> dict[str, Any]:
    """Return the content that the pages of all studies share.

    A page has room for the curves and details of only a few runs. It always shows the runs that the
    answers in ``found`` recommend, and fills up with the first of the others. If the ``leading``
    runs, such as a sweep's front, are too many to show, it picks evenly from all of them.
    """
    recommended = {answer.run for answer in found if answer.run is not None}

    def chosen(most: int) -> dict[str, ReportedRun]:
        others = [name for name in runs if name not in recommended]
        room, span = most - len(recommended), len(set(list(runs)[:leading]) - recommended)
        places = np.linspace(0, max(span, room) - 1, room).round()
        names = recommended | {name for place, name in enumerate(others) if place in places}
        return {name: run for name, run in runs.items() if name in names}

    clean = FileNames(run.scenario for run in runs.values())
    drawn, files = chosen(len(COLOURS)), InputFiles()
    warnings = [*notes, *_shared_warnings(runs, files)[:MOST_ROWS]]
    settings = {_size(run) for run in runs.values()}
    detailed = chosen(most_detailed)
    return {
        "subtitle": settings.pop() if len(settings) == 1 else "",
        "warnings": [clean(text) for text in warnings],
        "curves": study_chart(drawn, len(runs) - len(drawn)),
        "runs": {
            name: _details(run, kept_references(run), files) for name, run in detailed.items()
        },
        "anchors": {name: f"run-{number}" for number, name in enumerate(detailed, 1)},
        "folders": folders,
        "undetailed": max(0, len(runs) - most_detailed),
    }


def _warnings(run: ReportedRun, files: InputFiles) -> list[str]:
    warnings: list[str] = run.summary["warnings"]
    if changed := changed_inputs(run, files):
        news = (
            f"{INPUTS_CHANGED}, or are gone: {some(changed)}. The figures are for the earlier files"
        )
        return [news, *warnings]
    return warnings


def _shared_warnings(runs: Mapping[str, ReportedRun], files: InputFiles) -> list[str]:
    """Return each warning once. A warning that only some runs have begins with their labels."""
    about: dict[str, list[str]] = {}
    for name, run in runs.items():
        for warning in dict.fromkeys(_warnings(run, files)):
            about.setdefault(warning, []).append(name)
    return [
        warning
        if len(names) == len(runs)
        else f"{short(names[0], 90)}{f' and {len(names) - 1:,} more' * (len(names) > 1)}: {warning}"
        for warning, names in about.items()
    ]


def _details(run: ReportedRun, references: References, files: InputFiles) -> dict[str, Any]:
    clean = FileNames([run.scenario])
    return {
        "answers": answers(run, references),
        "warnings": [clean(warning) for warning in _warnings(run, files)],
        "network": network_map(run),
        "learned": learned_lines(run),
        "weights": weight_chart(run),
        "breakdowns": [breakdowns.losses(run), breakdowns.energy(run), *breakdowns.relays(run)],
        "ray": _on_ray(run),
        "actors": actor_table(run),
        "off": off_table(run),
        "nodes": node_table(run),
        "headlines": headlines(run),
        "scenario": scenario_text(run.scenario),
    }


def _size(run: ReportedRun) -> str:
    return " · ".join(counted(run.summary[f"{noun}s"], noun) for noun in ("node", "edge", "sample"))


def _setting(run: ReportedRun) -> str:
    scenario, every = run.scenario, run.scenario.exchange.every
    in_c = {"float32": " as C in float32", "fixed": " as C in fixed point"}
    parts = [algorithm_label(scenario) + in_c.get(scenario.algorithm.arithmetic, ""), _size(run)]
    if cooperates(run) and not scenario.gateway.replaces_diffusion:
        turns = f"every {every:,} rounds" if every > 1 else "every round"
        parts.append(f"{in_brief(scenario.exchange.codec)}, {turns}")
    parts.append(f"{scenario.radio.model} radio")
    if shares_a_channel(run):
        parts[-1] += f", {scenario.access.protocol.upper()}"
    return " · ".join(parts)


def _on_ray(run: ReportedRun) -> Answer | None:
    if (engine := run.summary["engine"])["name"] != "ray":
        return None
    processes = len(run.nodes.filter(["host", "process"]).drop_duplicates())
    lead = f"{counted(engine['actors'], 'Ray actor')} ran in {processes:,} "
    lead += f"process{'es' * (processes != 1)} on {counted(len(engine['machines']), 'machine')}"
    rest = (
        f". They wrote {format_bytes(engine['socket_bytes'])} to each other's sockets, for all "
        "trials together. That is the simulator's own traffic, not the simulated bytes on air."
    )
    if engine["restarts"]:
        rest += f" Lost actors caused {counted(engine['restarts'], 'restart')}."
    return Answer("On Ray", lead, rest)
