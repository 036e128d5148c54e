"""The style of a journal figure: one column wide, legible in grey, with its legend above it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.mathtext import MathTextParser

from ...support.errors import InputError, printable, warn
from .labels import cut, without_shared_parts, wrapped
from .style import COLOURS, THEORY_LINE, Plot, literal

# These are in inches. The width is a column of IEEE's journals, and the legend adds to the height.
_WIDTH, _HEIGHT, _TALLEST_LEGEND = 3.5, 2.3, 1.3
_LEGEND_SHARE = 0.4  # A legend may be this share of the height of axes that the user gives.
_FONT, _POINTS = "STIXGeneral", 8  # The font looks like Times, and comes with Matplotlib.
_DASHES = "-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)), (0, (4, 1, 1, 1, 1, 1))
_COLOURS = [*COLOURS[:4], *COLOURS[6:]]  # The two colours that are pale in grey are left out.
_MARKERS = "os^Dv*X<>Pph"
_LEGEND: dict[str, Any] = {"frameon": False, "borderpad": 0, "labelspacing": 0.3}
_LEGEND |= {"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1}
_IN_FRONT: dict[str, Any] = {"color": "k", "linewidth": 0.6, "linestyle": (0, (4, 3)), "zorder": 3}
_MARKS_A_CURVE, _LONGEST_LABEL = 6, 200
_CUT_LENGTHS = 56, 44, 34, 28, 24, 20, 16, 12  # Labels are cut to these lengths in turn.
_FEW_POINTS = 24  # A curve with no more points than this gets a marker at each.
MOST_STYLES = len(_MARKERS)


class Curve(NamedTuple):
    """A curve to draw. Curves with the same label share a style and one entry of the legend."""

    label: str
    x: np.ndarray
    y: np.ndarray
    is_reference: bool = False  # A reference, such as the theory, lies behind the other curves.
    is_in_front: bool = False  # A reference is thin and in front if noisy curves would cover it.


class JournalFigure(Plot):
    """A figure that embeds TrueType fonts, because publishers refuse Matplotlib's usual Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def journal_axes(given: Axes | None) -> Axes:
    """Return the user's axes unchanged, or if none are given, the axes of a new journal figure."""
    if isinstance(given, Axes):
        return given
    if given is not None:
        raise InputError(f"ax should be one Matplotlib Axes, not {type(given).__name__}")
    figure = JournalFigure(figsize=(_WIDTH, _HEIGHT), dpi=200, layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(which="both", direction="in", labelsize=_POINTS, labelfontfamily=_FONT)
    axes.grid(color="#e0e0e0", linewidth=0.4)
    axes.set_axisbelow(True)
    for label in axes.xaxis.label, axes.yaxis.label:
        label.set(fontfamily=_FONT, fontsize=_POINTS + 1)
    return axes


def draw(axes: Axes, curves: Sequence[Curve]) -> Figure:
    """Add curves in styles that the axes do not have yet, and draw the legend again."""
    taken = sum(map(_is_simulated, _labelled(axes)))
    labels = list(dict.fromkeys(curve.label for curve in curves if not curve.is_reference))
    named = {line.get_label() for line in _labelled(axes) if line.get_marker() == "None"}
    for curve in curves:
        style = _IN_FRONT if curve.is_in_front else THEORY_LINE
        if not curve.is_reference:
            index = labels.index(curve.label)
            phase = (index + 0.5) / len(labels)
            style = _style(taken + index) | {"markevery": _marked(axes, curve.x, phase)}
        label = _label(curve.label)
        axes.plot(curve.x, curve.y, label="_" if label in named else label, **style)
        named.add(label)
    _put_legend_above(axes)
    figure: Any = axes.figure
    return figure.figure  # If the axes are in a subfigure, the figure is one level further up.


def _labelled(axes: Axes) -> list[Any]:
    return [line for line in axes.lines if not str(line.get_label()).startswith("_")]


def _is_simulated(handle: Any) -> bool:
    """Return whether an entry of the legend has both a line and markers, as simulated curves do."""
    return handle in handle.axes.lines and "None" not in (
        handle.get_marker(),
        handle.get_linestyle(),
    )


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
    """Return the rows that get a marker, evenly spread along the axis.

    Each curve has its own ``phase``, so that the markers of different curves do not coincide.
    """
    if len(x) <= _FEW_POINTS:
        return list(range(len(x)))
    places = axes.xaxis.get_transform().transform(x)
    start = places[np.argmax(x > 0)]
    shares = (np.arange(_MARKS_A_CURVE) + phase) / _MARKS_A_CURVE
    rows = np.searchsorted(places, start + shares * (places[-1] - start))
    return np.unique(rows.clip(max=len(x) - 1)).tolist()


def has_mathematics(label: str) -> bool:
    """Return whether the label has mathematics between dollar signs that Matplotlib can parse."""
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
    return literal(text, _LONGEST_LABEL) or " "


class _Wording(NamedTuple):
    """One way to word a legend."""

    title: str
    labels: list[str]
    is_small: bool = False  # The type is one point smaller.
    is_cut: bool = False
    is_narrow: bool = False  # Long labels are wrapped so that two columns fit.


def _wordings(handles: Sequence[Any], labels: list[str]) -> Iterator[_Wording]:
    """Yield ever shorter wordings. Those that lose nothing come first."""
    yield _Wording("", labels)
    title, rests = without_shared_parts(labels, [not _is_simulated(each) for each in handles])
    yield _Wording(title, rests)
    shorter = (tuple(cut(rests, most)) for most in _CUT_LENGTHS)
    for short in map(list, dict.fromkeys([tuple(rests), *shorter])):
        for is_narrow in False, True:
            yield _Wording(title, short, is_small=True, is_cut=short != rests, is_narrow=is_narrow)


def _put_legend_above(axes: Axes) -> None:
    """Draw the legend in the fullest wording that leaves the plot most of the room.

    A journal figure grows by the height of its legend. The user's own figure keeps its size.
    """
    figure: Any = axes.figure
    handles, labels = axes.get_legend_handles_labels()
    room = axes.get_window_extent()
    width, height = room.width, _LEGEND_SHARE * room.height
    font = FontProperties(size="small")
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    if is_ours := isinstance(figure, JournalFigure):  # The legend may reach over the y label.
        width, height = 0.92 * figure.bbox.width, _TALLEST_LEGEND * figure.dpi
        font = FontProperties(family=_FONT, size=_POINTS, math_fontfamily="stix")
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1)}

    def excess(wording: _Wording) -> tuple[float, float]:
        size = _legend(axes, handles, wording, font, width, place).get_window_extent().size
        return max(size[0] - width, 0), max(size[1] - height, 0)

    tried = []
    for wording in _wordings(handles, labels):
        tried.append((excess(wording), wording))
        if not any(tried[-1][0]):
            break
    else:
        wording = min(tried, key=lambda pair: pair[0])[1]
        excess(wording)
    if wording.is_cut:
        warn(
            "the legend's labels were shortened to leave room for the plot; give shorter labels, "
            "draw fewer curves, or pass larger axes as ax"
        )
    extent = axes.get_legend().get_window_extent()  # type: ignore[union-attr]
    if is_ours and labels:
        figure.set_figheight(_HEIGHT + extent.height / figure.dpi)
    elif figure.figure.get_layout_engine() is None and extent.y1 > figure.bbox.y1:
        # No layout engine will make room, so the axes give up what the figure's edge would cut off.
        left, bottom, across, up = axes.get_position().bounds
        lacking = (extent.y1 - figure.bbox.y1) / figure.bbox.height + 0.01
        axes.set_position((left, bottom, across, max(up - lacking, up / 2)))
        axes.set_in_layout(True)  # Setting a position by hand has turned this off.


def _legend(
    axes: Axes,
    handles: Sequence[Any],
    wording: _Wording,
    font: FontProperties,
    width: float,
    place: dict[str, Any],
) -> Legend:
    """Draw a legend in as many columns as fit in ``width`` pixels."""
    font = font.copy()
    font.set_size(font.get_size_in_points() - wording.is_small)
    # These widths are in em. The sample of a line and the gap between columns take about 4 em.
    room = width * 72 / axes.figure.dpi / font.get_size_in_points()
    character = 0.46 if _FONT in font.get_family() else 0.56
    most = int((room / (2 if wording.is_narrow else 1) - 4) / character)
    labels = [wrapped(label, most) for label in wording.labels]
    title = wrapped(wording.title, int(room / character))
    style: dict[str, Any] = _LEGEND | place | {"title": title, "title_fontproperties": font}
    for columns in range(min(len(labels), 4) or 1, 0, -1):
        legend = axes.legend(handles, labels, ncols=columns, prop=font, **style)
        if legend.get_window_extent().width <= width:
            break
    return legend
