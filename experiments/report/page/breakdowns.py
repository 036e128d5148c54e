"""Where the messages were lost, where the energy went, and what each relay carried."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from ....support.units import format_joules, format_share
from ..run import LOSS_CAUSES, STATES, ReportedRun, cost_is_lower_bound, energy_by_state
from ..style import colour
from .answers import energy_caveats
from .tables import MOST_ROWS, Table, amount, tree_table
from .text import Answer, short

_MOST_BARS = 8
_CAUSES = dict(LOSS_CAUSES.values())


class Part(NamedTuple):
    name: str
    colour: str
    figure: str
    start: float  # This and the width are percentages of the longest bar.
    width: float


class Bar(NamedTuple):
    label: str
    figure: str
    parts: list[Part]


class Breakdown(NamedTuple):
    answer: Answer
    whole: Sequence[Part] = ()
    heading: str = ""  # The heading above the bars.
    bars: Sequence[Bar] = ()
    table: Table | None = None


def losses(run: ReportedRun) -> Breakdown:
    topic, summary, nodes = "Where messages were lost", run.summary, run.nodes
    addressed, caveats = summary["deliveries"] + summary["losses"], []
    if cost_is_lower_bound(run):
        return Breakdown(Answer(topic, "Losses are not simulated", " for a fusion centre."))
    if not addressed:
        return Breakdown(Answer(topic, "No message arrived, and none was lost"))
    if summary.get("losses_by_cause"):
        causes = nodes[list(_CAUSES)].rename(columns=_CAUSES)
    else:
        cause = "on the link" + ", or as a node was off" * bool(nodes["off_share"].any())
        causes = nodes[["losses"]].set_axis([cause], axis=1)
        caveats.append("Collisions are simulated only if the scenario has an [access] section.")
    if summary["undecodable"]:
        caveats.append(
            f"Another {amount(summary['undecodable'])} arrived but could not be decoded."
        )
    if not summary["losses"]:
        return Breakdown(Answer(topic, "No message was lost", ".", caveats))
    lead = f"{format_share(summary['losses'] / addressed)} of the messages were lost"
    rest = f": {amount(summary['losses'])} of {amount(addressed)}, counted at each receiver."
    answer, heading = Answer(topic, lead, rest, caveats), "Receivers that lost most"
    return _breakdown(answer, heading, run, causes, list(causes), amount)


def energy(run: ReportedRun) -> Breakdown:
    topic, states = "Where the energy went", energy_by_state(run)
    if states.empty:
        return Breakdown(Answer(topic, "No energy is spent", " that this scenario counts."))
    totals = states.sum()
    lead = f"{str(totals.idxmax()).capitalize()} takes {format_share(totals.max() / totals.sum())}"
    rest = f" of {'at least ' * cost_is_lower_bound(run)}{format_joules(totals.sum())}."
    answer = Answer(topic, lead, rest, energy_caveats(run))
    names = list(STATES.values())
    return _breakdown(answer, "Nodes that spent most", run, states, names, format_joules)


def relays(run: ReportedRun) -> list[Breakdown]:
    """Return the breakdown of what the relays carried, or an empty list if there is no gateway."""
    if "gateway" not in run.summary or not run.summary["rounds"]:
        return []
    topic, nodes = "What the relays carried", run.nodes
    sent = nodes.filter(regex="^(up|down)_transmissions").sum(axis=1)
    parts = {"its own": sent - nodes["forwarded"], "for others": nodes["forwarded"]}
    loads = pd.DataFrame(parts | {"dropped": nodes["dropped"]})
    loads[nodes["node"] == run.summary["gateway"]["node"]] = 0
    if not loads.any(axis=None):
        return [Breakdown(Answer(topic, "No node has sent the gateway anything", "."))]
    busiest = nodes.iloc[int(nodes["forwarded"].argmax())]
    answer = Answer(topic, "No node relayed for another", ".")
    if busiest["forwarded"]:
        lead = f"Node {short(busiest['node'])} forwards most"
        rest = f": {amount(busiest['forwarded'])} messages, of which up to "
        answer = Answer(topic, lead, f"{rest}{busiest['longest_queue']:,} waited at a time.")
    found = _breakdown(answer, "Nodes that sent most", run, loads, list(loads), amount)
    return [found._replace(table=tree_table(run))]


def _breakdown(
    answer: Answer,
    heading: str,
    run: ReportedRun,
    amounts: pd.DataFrame,
    names: list[str],
    in_words: Callable[[float], str],
) -> Breakdown:
    """Return the bars and the table of ``amounts``, which is nodes × parts.

    A part's position among the ``names`` gives its colour.
    """
    amounts = amounts.loc[:, amounts.sum() > 0].set_axis(run.nodes["node"].tolist())
    totals = amounts.sum(axis=1).sort_values(ascending=False, kind="stable")
    whole = amounts.sum().sort_values(ascending=False)
    amounts = amounts.loc[totals.index[:MOST_ROWS], whole.index]

    def parts(row: pd.Series, longest: float, figure: Callable[[float], str]) -> list[Part]:
        widths = 100 * row / longest
        return [
            Part(
                name,
                colour(names.index(name)),
                figure(value),
                round(end - width, 2),
                round(width, 2),
            )
            for name, value, width, end in zip(row.index, row, widths, widths.cumsum(), strict=True)
            if value
        ]

    bars = [
        Bar(short(node), in_words(row.sum()), parts(row, totals.max(), in_words))
        for node, row in amounts.head(_MOST_BARS).iterrows()
        if row.any()
    ]
    table = Table(
        ["Node", "In all", *(name.capitalize() for name in whole.index)],
        [[short(node), *map(in_words, [sum(row), *row])] for node, *row in amounts.itertuples()],
        len(totals) - len(amounts),
    )
    shares = parts(whole, whole.sum(), lambda value: format_share(value / whole.sum()))
    return Breakdown(answer, shares, heading, bars, table)
