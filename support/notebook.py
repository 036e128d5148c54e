"""Showing output in a notebook, without any package that its kernel does not already have."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from .errors import printable


def in_notebook() -> bool:
    """Return whether this process is the kernel of Jupyter, Colab or an editor's notebook."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def html_summary(
    title: str,
    pairs: Mapping[str, object] = {},
    rows: Sequence[Sequence[object]] = (),
    notes: Iterable[str] = (),
) -> str:
    """Return HTML with a title, named values, a table and notes. ``rows[0]`` heads the table."""
    parts = [f"<p><b>{_text(title)}</b></p>"]
    if pairs:
        lines = (_cell("th", name) + _cell("td", value) for name, value in pairs.items())
        parts.append(_table(lines))
    if rows:
        lines = (
            "".join(
                _cell("td" if index else "th", value, "right" if column else "left")
                for column, value in enumerate(row)
            )
            for index, row in enumerate(rows)
        )
        parts.append(_table(lines))
    parts += [f"<p><small>{_text(note)}</small></p>" for note in notes]
    return f"<div>{''.join(parts)}</div>"


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _cell(tag: str, value: object, side: str = "left") -> str:
    return f'<{tag} style="text-align: {side}">{_text(value)}</{tag}>'


def _text(value: object) -> str:
    return escape(printable(value))
