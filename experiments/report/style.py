"""The style that all plots share. No plot uses pyplot, so none needs a display or keeps state."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.errors import printable
from ...support.storage import replacing

# The first six colours are Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#332288", "#882255", "#999933", "#555555"),
)
# The theory is a broad grey line behind the simulated curves, so it does not hide them.
THEORY_LINE: dict[str, Any] = {"color": "#a8a8a8", "linewidth": 3.0, "zorder": 1.4}


class Plot(Figure):
    """A figure that notebooks show without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def panels(count: int, width: float = 4.4, height: float = 3.7, **options: Any) -> list[Axes]:
    """Return a row of ``count`` axes in a new figure. Fixed margins save a slow layout step."""
    figure = Plot(figsize=(total := width * count + 0.5, height))
    row = list(figure.subplots(1, count, squeeze=False, **options)[0])
    figure.subplots_adjust(0.8 / total, 0.6 / height, 1 - 0.25 / total, 1 - 0.4 / height)
    figure.subplots_adjust(wspace=0.08 if options.get("sharey") else 0.22)
    for axes in row:
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return row


def figure_of(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def legend_below(figure: Figure, columns: int) -> None:
    """Give a figure from ``panels`` one legend under its panels, and grow the figure to hold it."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for panel in pairs for handle, label in panel}
    for count in range(columns, 0, -1):
        figure.legends.clear()
        style: dict[str, Any] = {"loc": "lower center", "fontsize": 9, "frameon": False}
        extent = figure.legend(handles.values(), handles, ncols=count, **style).get_window_extent()
        if extent.width < 0.98 * figure.bbox.width:
            break
    height, added, margins = figure.get_figheight(), extent.y1 / figure.dpi, figure.subplotpars
    bottom, top = (
        (edge * height + added) / (height + added) for edge in (margins.bottom, margins.top)
    )
    figure.set_figheight(height + added)
    figure.subplots_adjust(bottom=bottom, top=top)


def literal(text: object, most: int = 48) -> str:
    """Return a user's text so that Matplotlib neither reads it as mathematics nor hides it."""
    whole = printable(text)
    short = whole if len(whole) <= most else f"{whole[: most - 1]}…"
    return "\u200b" * short.startswith("_") + short.replace("$", r"\$")


def _rendered(figure: Figure, form: str) -> bytes:
    with warnings.catch_warnings():
        # A node's id may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format=form, dpi=max(figure.dpi, 130))
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        file.write(_rendered(figure, path.suffix[1:]))
