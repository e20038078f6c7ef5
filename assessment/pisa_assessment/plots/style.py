"""What all figures share."""

import colorsys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, and then darker ones.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#332288",
    "#882255",
    "#666666",
    "#999933",
)
_MARKERS = "os^DvP<X>"
TRUE_FRONT = "#c4c4c4"


def colour(number: int) -> str:
    """The colour of the n-th algorithm."""
    if number < len(_COLOURS):
        return _COLOURS[number]
    # Golden-ratio steps of hue keep any further ones apart.
    return to_hex(colorsys.hsv_to_rgb(number * 0.618 % 1, 0.85, 0.9 if number % 2 else 0.5))


def marker(number: int) -> str:
    """The marker of the n-th algorithm."""
    return _MARKERS[number % len(_MARKERS)]


def literal(text: str, longest: int = 60) -> str:
    """A user's text, safe from being read as a formula or as a hidden legend entry."""
    text = text if len(text) <= longest else f"{text[: longest // 3]}…{text[-(2 * longest) // 3 :]}"
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def axis_labels(names: Sequence[str], maximise: Sequence[bool]) -> list[str]:
    """Each objective with its direction."""
    return [
        f"{literal(name, 30)} ({'max' if up else 'min'})"
        for name, up in zip(names, maximise, strict=True)
    ]


def panels(
    count: int, height: float = 3.2, *, share: bool = False, columns: int = 3
) -> tuple[Figure, list[Axes]]:
    """A figure with so many tidy axes, a few to a row."""
    columns = min(count, 2 if count == 4 and columns == 3 else columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(max(3.5 * columns, 6.0), height * rows), layout="constrained")
    axes: list[Axes] = []
    for place in range(count):
        first = axes[0] if share and axes else None
        axes.append(figure.add_subplot(rows, columns, place + 1, sharex=first, sharey=first))
        axes[-1].spines[["top", "right"]].set_visible(False)
        axes[-1].grid(alpha=0.25)
        axes[-1].set_axisbelow(True)
    return figure, axes


def add_legend(
    figure: Figure, axes: Axes, place: Literal["best", "upper left"] | None = "best"
) -> None:
    """Inside the axes while it is short and has a place, else beside the figure."""
    handles, labels = axes.get_legend_handles_labels()
    if place and len(labels) <= 6:
        axes.legend(fontsize="small", loc=place)
    else:
        figure.set_figwidth(figure.get_figwidth() + 2)
        figure.legend(
            handles,
            labels,
            fontsize="small",
            loc="outside right upper",
            ncols=1 + len(labels) // 20,
        )


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the path's suffix."""
    # Publishers refuse the default, Type 3 fonts.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
        # A glyph that the font lacks shows as a box, which is no reason to alarm anyone.
        warnings.simplefilter("ignore", UserWarning)
        figure.savefig(path, dpi=120)
