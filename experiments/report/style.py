"""What all plots share. They never touch pyplot, so they need no display and keep no state."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.errors import printable
from ...support.storage import replacing

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#332288", "#882255", "#999933", "#555555"),
)


class Plot(Figure):
    """A figure that notebooks show without pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def panels(count: int, width: float = 4.4, height: float = 3.7, **options: Any) -> list[Axes]:
    """A row of ``count`` axes in a new figure. Margins are fixed, as solving for them is slow."""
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


def literal(text: object, most: int = 48) -> str:
    """A user's text, safe from being read as mathematics or as a hidden label."""
    whole = printable(text)
    short = whole if len(whole) <= most else f"{whole[: most - 1]}…"
    return "\u200b" * short.startswith("_") + short.replace("$", r"\$")


def _rendered(figure: Figure, form: str) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # an id in a script the font lacks
        figure.savefig(buffer := io.BytesIO(), format=form, dpi=max(figure.dpi, 130))
    return buffer.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        file.write(_rendered(figure, path.suffix[1:]))
