"""A table as LaTeX that needs only ``booktabs``."""

import re
import unicodedata

from ....support.errors import printable
from ...report.journal import has_mathematics
from .cells import Cells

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


def as_latex(content: Cells) -> str:
    """A ``tabular``. Its notes are set in a box as wide as the line, below the last rule."""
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
    guard = "{}" * text.lstrip().startswith(("[", "*"))  # or the line before takes it as its option
    figures = [re.sub(r"^-(?=\d)", "−", figure) for figure in figures]
    return " & ".join([guard + text, *map(_escaped, figures)]) + r" \\"


def _escaped(text: str) -> str:
    return "".join(_COMMANDS.get(letter, letter) for letter in printable(text))
