"""A comparison's table as text or LaTeX, with each caveat beside its figure."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ....support.errors import InputError, printable, some
from ....support.units import format_bytes
from ...report.journal import has_mathematics
from .table import NEAR_DB

Row = dict[Hashable, Any]
NOTHING = "–"
_CONVERGED = (
    f"Convergence is the samples that a run takes to get within {NEAR_DB} dB of its steady error."
)
_FOOTNOTES = {
    "†": "Not settled: the curve had not levelled off when the run ended.",
    "‡": "Not matched: no step size was found that matches the first row.",
    "§": "The margin is not a confidence interval: impulses are too rare or the noise is α-stable.",
    "≥": "A lower bound: a fusion centre's samples are carried with no loss and no waiting.",
    "≈": "An estimate: the algorithm's computing is charged as that of a normalised update.",
}
_COMMANDS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"−": "$-$", "±": r"$\pm$", "≥": r"$\geq$", "≤": r"$\leq$", "×": r"$\times$", "–": "--"},
    **{"†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\S$", "µ": r"$\mu$", "≈": r"$\approx$"},
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamd", "lambd") + "$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "$\\" + unicodedata.name(letter).split()[-1].title().replace("Lamd", "Lambd") + "$"
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}


class Cells(NamedTuple):
    rows: list[list[str]]  # The first row has the headings, and each other starts with its label.
    notes: list[str]


def _step(row: Row) -> str:
    text, has_margin = f"{row['step_size']:.4g}", row.get("step_margin", 0) > 0
    if pd.notna(row["forgetting"]) and has_margin:
        text = f"1 − λ = {1 - row['forgetting']:.3g}"
    elif pd.notna(row["forgetting"]):
        text = f"λ = {row['forgetting']:.10g}"
    elif row["own_step"]:
        text = f"own (μ = {text})"
    if has_margin:
        text += f" ± {max(row['step_margin'], 0.01):.0%}"
    return text + "‡" * (row.get("matched") is False)


def _steady(column: str) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        if pd.isna(row[column]):
            return NOTHING if row["status"] == "complete" else row["status"]
        text = f"{row[column]:.2f}"
        if (margin := row.get(column.replace("_db", "_margin_db"), 0)) > 0:
            text += f" ± {max(margin, 0.01):.2f}"
            text += "§" * (not row["intervals_hold"])
        return text + "†" * (row["settled"] is False)

    return cell


def _convergence(row: Row) -> str:
    samples = row["samples_to_converge"]
    return NOTHING if pd.isna(samples) else f"{samples:,.0f}" + "†" * (row["settled"] is False)


def _cost(column: str, in_words: Callable[[float], str]) -> Callable[[Row], str]:
    def cell(row: Row) -> str:
        """Format the cost, or a dash if the run ended early, as its cost is not comparable."""
        if row["status"] != "complete":
            return NOTHING
        is_guessed = column == "energy_j" and row["computing_is_guessed"]
        return "≥ " * row["cost_is_lower_bound"] + "≈ " * is_guessed + in_words(row[column])

    return cell


_COLUMNS: dict[str, tuple[str, Callable[[Row], str]]] = {
    "step_size": ("Step size", _step),
    "steady_sound_msd_db": ("Sound MSD (dB)", _steady("steady_sound_msd_db")),
    "steady_sound_mse_db": ("Sound MSE (dB)", _steady("steady_sound_mse_db")),
    "steady_msd_db": ("MSD (dB)", _steady("steady_msd_db")),
    "steady_emse_db": ("EMSE (dB)", _steady("steady_emse_db")),
    "steady_mse_db": ("MSE (dB)", _steady("steady_mse_db")),
    "samples_to_converge": ("Convergence", _convergence),
    "air_bytes": ("On air", _cost("air_bytes", format_bytes)),
    "energy_j": ("Energy (J)", _cost("energy_j", "{:.4g}".format)),
}


def cells(table: pd.DataFrame, columns: Sequence[str] | None = None) -> Cells:
    """Return the table's cells as text, and the notes that explain their marks.

    By default the errors shown are the MSD and the EMSE, and also the MSE if a run has no target.
    If there are faults, only the error of the nodes without faults is shown, because the faulty
    nodes would dominate any mean that included them.
    """
    if columns is None:
        finished = table[table["status"] == "complete"]
        idle = (
            {"steady_mse_db", "steady_sound_mse_db"}
            if finished["steady_msd_db"].notna().all()
            else set()
        )
        idle |= {name for name in _COLUMNS if name not in table or finished[name].isna().all()}
        if "steady_sound_mse_db" not in idle or "steady_sound_msd_db" not in idle:
            idle |= {"steady_msd_db", "steady_emse_db", "steady_mse_db"}
        columns = [name for name in _COLUMNS if name not in idle] or ["steady_msd_db"]
    columns = [columns] if isinstance(columns, str) else list(columns)
    if unknown := [name for name in columns if name not in table]:
        raise InputError(f"the table has no column {some(unknown)}; it has {some(table, 40)}")
    formats = [_COLUMNS.get(name) or _plain(name) for name in columns]
    records = table.astype(object).to_dict("records")
    body = [[cell(row) for _, cell in formats] for row in records]
    shown = "".join(cell for row in body for cell in row)
    return Cells(
        [
            ["", *(heading for heading, _ in formats)],
            *([label, *row] for label, row in zip(table.index, body, strict=True)),
        ],
        [f"{mark} {words}" for mark, words in _FOOTNOTES.items() if mark in shown]
        + [_CONVERGED] * ("samples_to_converge" in columns),
    )


def _plain(column: str) -> tuple[str, Callable[[Row], str]]:
    def cell(row: Row) -> str:
        if pd.isna(value := row[column]):
            return NOTHING
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.4g}" if isinstance(value, float) else str(value)

    return column.replace("_", " "), cell


def as_text(content: Cells) -> str:
    """Return the table with its columns lined up, for a terminal."""
    rows = [[printable(cell) for cell in row] for row in content.rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  ".join([label.ljust(first), *map(str.rjust, rest, widths)]) for label, *rest in rows
    ]
    return "\n".join([*lines, *map(printable, content.notes)])


def as_latex(content: Cells) -> str:
    """Return a ``tabular``, followed by its notes in a box that is as wide as the line."""
    heading, *rows = (_row(row) for row in content.rows)
    lines = [r"{\small\setlength{\tabcolsep}{4pt}"]
    lines += [rf"\begin{{tabular}}{{l{'r' * (len(content.rows[0]) - 1)}}}"]
    lines += [r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}}"]
    if content.notes:
        notes = "\\par\n".join(map(_escaped, content.notes))
        lines += [r"\par\smallskip", rf"\parbox{{\linewidth}}{{\footnotesize {notes}}}"]
    return "\n".join(lines) + "\n"


def _row(cells: list[str]) -> str:
    label, *figures = cells
    parts = re.split(r"(\$.*?\$)", printable(label)) if has_mathematics(label) else [label]
    text = "".join(part if odd % 2 else _escaped(part) for odd, part in enumerate(parts))
    # LaTeX would take a leading [ or * as an option of the \\ that ends the row above.
    guard = "{}" * text.lstrip().startswith(("[", "*"))
    figures = [re.sub(r"^-(?=\d)", "−", figure) for figure in figures]
    return " & ".join([guard + text, *map(_escaped, figures)]) + r" \\"


def _escaped(text: str) -> str:
    return "".join(_COMMANDS.get(letter, letter) for letter in printable(text))
