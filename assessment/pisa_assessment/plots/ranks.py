"""The critical-difference diagram of Demšar (2006)."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from pisa_assessment import statistics
from pisa_assessment.comparison import Comparison
from pisa_assessment.plots.style import literal


def alike(ranks: Sequence[float], distance: float) -> list[tuple[float, float]]:
    """The ends of each largest group of sorted ranks that lie within a distance."""
    groups: dict[int, float] = {}
    for first, low in enumerate(ranks):
        last = max(place for place, rank in enumerate(ranks) if rank - low < distance)
        if last > first:
            groups.setdefault(last, low)
    return [(low, ranks[last]) for last, low in groups.items()]


def critical_difference_figure(comparison: Comparison) -> Figure | None:
    """Mean ranks on one axis, with a bar under each group that is not shown to differ."""
    if (friedman := comparison.friedman) is None:
        return None
    count = len(comparison.ranked)
    distance = statistics.critical_difference(count, len(comparison.problems), comparison.level)
    ordered = sorted(zip(friedman.ranks.tolist(), comparison.ranked, strict=True))
    # A post-hoc test counts only once the overall one has found a difference.
    bars = alike(
        [rank for rank, _ in ordered], distance if friedman.p <= comparison.level else count
    )
    half, margin = (count + 1) // 2, 0.05 * count
    top = 0.7 + 0.4 * len(bars)
    width = max(7, 5 + 0.15 * min(max(map(len, comparison.ranked)), 30))
    figure = Figure(figsize=(width, 0.25 * (top + half + 3)), layout="constrained")
    axes = figure.add_subplot()
    axes.set(xlim=(1 - margin, max(count, 1 + distance) + margin), ylim=(top + half - 0.4, -2.6))
    axes.axis("off")
    axes.plot([1, count], [0, 0], color="black", linewidth=1)
    for tick in range(1, count + 1, 1 + count // 20):
        axes.plot([tick, tick], [0, -0.25], color="black", linewidth=1)
        axes.text(tick, -0.35, str(tick), ha="center", va="bottom")
    axes.plot([1, 1 + distance], [-1.6, -1.6], "|-", color="black", linewidth=1)
    axes.text(1 + distance / 2, -1.75, f"CD = {distance:.2f}", ha="center", va="bottom")
    for place, (rank, name) in enumerate(ordered):
        is_left = place < half
        end = 1 - margin if is_left else count + margin
        depth = top + (place if is_left else count - 1 - place)
        axes.plot([rank, rank, end], [0, depth, depth], color="#555555", linewidth=0.8)
        label = f" {literal(name, 30)} ({rank:.2f}) "
        axes.text(end, depth, label, ha="right" if is_left else "left", va="center")
    for place, ends in enumerate(bars):
        axes.plot(ends, [0.45 + 0.4 * place] * 2, color="black", linewidth=3.5)
    return figure
