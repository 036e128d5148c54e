"""The look of a figure for a journal: one column wide, legible in grey, its legend above it."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from ...support.errors import InputError, printable
from .style import COLOURS, Plot, literal

_WIDTH, _HEIGHT = 3.5, 2.3  # inches: a column of IEEE's journals; the legend adds to the height
_FONT, _POINTS = "STIXGeneral", 8  # like Times, and comes with Matplotlib
_DASHES = "-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (4, 1, 1, 1, 1, 1))
_COLOURS = [*COLOURS[:4], *COLOURS[6:]]  # without the two that are pale in grey
_MARKERS = "os^Dv*X<>Pph"
_LEGEND: dict[str, Any] = {"frameon": False, "borderpad": 0, "labelspacing": 0.3}
_LEGEND |= {"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1}
_MARKS_A_CURVE, _LONGEST_LINE, _LONGEST_LABEL = 6, 52, 200
_FEW_POINTS = 24  # of a curve with no more than these, each is marked
MOST_STYLES = len(_MARKERS)


class Curve(NamedTuple):
    """Curves with the same label share a style, and one entry of the legend."""

    label: str
    x: np.ndarray
    y: np.ndarray
    is_reference: bool = False  # such as the theory: thin, black and with no markers


class JournalFigure(Plot):
    """It embeds TrueType fonts, because publishers refuse Matplotlib's usual Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def journal_axes(given: Axes | None) -> Axes:
    """The user's own axes, whose look is kept, or those of a new figure."""
    if isinstance(given, Axes):
        return given
    if given is not None:
        raise InputError(f"ax should be one Matplotlib Axes, not {type(given).__name__}")
    figure = JournalFigure(figsize=(_WIDTH, _HEIGHT), dpi=200, layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(which="both", direction="in", labelsize=_POINTS, labelfontfamily=_FONT)
    axes.grid(color="#e0e0e0", linewidth=0.4)
    for label in axes.xaxis.label, axes.yaxis.label:
        label.set(fontfamily=_FONT, fontsize=_POINTS + 1)
    return axes


def draw(axes: Axes, curves: Sequence[Curve]) -> Figure:
    """Add curves, in styles that the axes do not have yet, and renew the legend."""
    taken = sum("None" not in (c.get_marker(), c.get_linestyle()) for c in _labelled(axes))
    labels = list(dict.fromkeys(curve.label for curve in curves if not curve.is_reference))
    named = {line.get_label() for line in _labelled(axes) if line.get_marker() == "None"}
    for curve in curves:
        style: dict[str, Any] = {"color": "k", "linewidth": 0.6, "zorder": 3}
        if not curve.is_reference:
            index = labels.index(curve.label)
            phase = (index + 0.5) / len(labels)
            style = _style(taken + index) | {"markevery": _marked(axes, curve.x, phase)}
        label = _label(curve.label)
        axes.plot(curve.x, curve.y, label="_" if label in named else label, **style)
        named.add(label)
    _put_legend_above(axes)
    figure: Any = axes.figure
    return figure.figure  # that of a subfigure's axes is a level further up


def _labelled(axes: Axes) -> list[Any]:
    return [line for line in axes.lines if not str(line.get_label()).startswith("_")]


def _style(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "linewidth": 1.0,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "markerfacecolor": "white",
        "markeredgewidth": 0.8,
    }


def _marked(axes: Axes, x: np.ndarray, phase: float) -> list[int]:
    """Rows that are evenly spread along the axis. Each curve's ``phase`` keeps its marks apart."""
    if len(x) <= _FEW_POINTS:
        return list(range(len(x)))
    places = axes.xaxis.get_transform().transform(x)
    start = places[np.argmax(x > 0)]
    shares = (np.arange(_MARKS_A_CURVE) + phase) / _MARKS_A_CURVE
    rows = np.searchsorted(places, start + shares * (places[-1] - start))
    return np.unique(rows.clip(max=len(x) - 1)).tolist()


def has_mathematics(label: str) -> bool:
    """Between dollar signs a label may have mathematics. If that does not parse, it is text."""
    if "$" not in label or label.count("$") % 2 or "\\$" in label or len(label) > _LONGEST_LABEL:
        return False
    try:
        MathTextParser("path").parse(printable(label))
    except (ValueError, RecursionError):
        return False
    return True


def _label(text: str) -> str:
    if has_mathematics(text):
        return "\u200b" * text.startswith("_") + printable(text)
    return textwrap.fill(literal(text, _LONGEST_LABEL), _LONGEST_LINE) or " "


def _put_legend_above(axes: Axes) -> None:
    """In as many columns as fit. A figure of our own grows by the legend's height."""
    figure, count = axes.figure, len(axes.get_legend_handles_labels()[0])
    room = axes.get_window_extent().width
    font: dict[str, Any] = {"size": "small"}
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    if isinstance(figure, JournalFigure):  # it has the space above the y label too
        room = 0.92 * figure.bbox.width
        font = {"family": _FONT, "size": _POINTS, "math_fontfamily": "stix"}
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
    for columns in range(min(count, 4), 0, -1):
        extent = axes.legend(ncols=columns, prop=font, **place, **_LEGEND).get_window_extent()
        if extent.width <= room:
            break
    if isinstance(figure, JournalFigure) and count:
        figure.set_figheight(_HEIGHT + extent.height / figure.dpi)
