"""What share of the runs reaches each point, for two objectives."""

from collections.abc import Sequence

import moocore
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from pisa_assessment.comparison import ProblemComparison
from pisa_assessment.plots.style import axis_labels, colour, literal, panels
from pisa_protocol.roles import Floats

# Percentile, line style and width. 0% is what the best of the runs reach, 100% what all do.
_SURFACES = (
    (0, ":", 1.0),
    (25, "--", 0.9),
    (50, "-", 1.8),
    (75, "-.", 0.9),
    (100, (0, (1, 3)), 1.2),
)
_EDGE = 1.05
_CELLS = 700


def attainment_surface(fronts: Sequence[Floats], percent: float) -> Floats:
    """The corners of the region that this share of the runs attains; at 0, any run."""
    found = [front for front in fronts if len(front)]
    needed = max(1, int(np.ceil(len(fronts) * percent / 100)))
    if needed > len(found):
        return np.empty((0, 2))
    runs = np.repeat(np.arange(len(found)), [len(front) for front in found])
    level = 100 * (needed - 0.5) / len(found)
    corners = moocore.eaf(np.concatenate(found), runs, percentiles=[level])[:, :2]
    return np.asarray(corners[np.argsort(corners[:, 0])])


def attained_share(fronts: Sequence[Floats], grid: Floats) -> Floats:
    """The empirical attainment function at [y, x] of a square grid."""
    share = np.zeros((len(grid), len(grid)))
    for front in fronts:
        order = np.argsort(front[:, 0])
        lowest = np.minimum.accumulate([np.inf, *front[order, 1]])
        share += grid[:, None] >= lowest[np.searchsorted(front[order, 0], grid, side="right")]
    return share / len(fronts)


def surfaces_figure(problem: ProblemComparison, algorithms: list[str]) -> Figure:
    """A panel per algorithm."""
    frame = problem.frame
    figure, all_axes = panels(len(problem.fronts), share=True)
    labels = axis_labels(frame.names, frame.maximise)
    for axes, (name, fronts) in zip(all_axes, problem.fronts.items(), strict=True):
        for percent, style, width in _SURFACES:
            corners = attainment_surface(fronts, percent)
            corners = corners[(corners <= _EDGE).all(axis=1)]
            if len(corners):
                steps = frame.natural(
                    np.vstack([[corners[0, 0], _EDGE], corners, [_EDGE, corners[-1, 1]]])
                )
                shade = colour(algorithms.index(name))
                axes.step(
                    *steps.T,
                    where="post",
                    color=shade,
                    linestyle=style,
                    linewidth=width,
                    label=f"{percent}%",
                )
        axes.set(xlabel=labels[0], ylabel=labels[1], title=literal(name, 32))
        if axes.lines:
            axes.legend(fontsize="small")
    return figure


def differences_figure(problem: ProblemComparison, algorithms: list[str], leader: str) -> Figure:
    """The leader against each other algorithm; a region takes the colour of who reaches it more."""
    frame, others = problem.frame, [name for name in problem.fronts if name != leader]
    figure, all_axes = panels(len(others), 4.2, columns=2)
    figure.set_figwidth(5.2 * min(len(others), 2))
    labels, grid = axis_labels(frame.names, frame.maximise), np.linspace(-0.02, _EDGE, _CELLS)
    (left, bottom), (right, top) = frame.natural(grid[[0, -1], None]).tolist()
    own = attained_share(problem.fronts[leader], grid)
    for axes, other in zip(all_axes, others, strict=True):
        shades = [colour(algorithms.index(other)), "white", colour(algorithms.index(leader))]
        image = axes.imshow(
            own - attained_share(problem.fronts[other], grid),
            cmap=LinearSegmentedColormap.from_list("difference", shades),
            vmin=-1,
            vmax=1,
            origin="lower",
            extent=(left, right, bottom, top),
            aspect="auto",
        )
        axes.set(
            xlim=sorted([left, right]),
            ylim=sorted([bottom, top]),
            xlabel=labels[0],
            ylabel=labels[1],
        )
        bar = figure.colorbar(image, ax=axes)
        # A word a line, since the names of a sweep are long and differ anywhere.
        low, high = (f"only {literal(name, 40)}".replace(" ", "\n") for name in (other, leader))
        bar.set_ticks([-1, 0, 1], labels=[low, "equal", high])
    return figure
