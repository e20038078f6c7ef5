"""How time and memory grow with the population and with the length of a run."""

import statistics
import tempfile

from measuring import PISA, heading, measure, row

# Start-up and the first generations are taken out by subtracting a shorter run.
SHORT, LONG = 3, 43


def _run(*arguments):
    with tempfile.TemporaryDirectory(dir=".") as folder:
        return measure([[PISA, "run", *arguments, "--no-plot", "--out", "run"]], folder, every=0.2)


def _per_generation(selector, dim, population, repeats):
    arguments = [selector, "dtlz2", "--dim", dim, "--alpha", population, "--generations"]
    pairs = [(_run(*arguments, SHORT), _run(*arguments, LONG)) for _ in range(repeats)]
    seconds = statistics.median(long.seconds - short.seconds for short, long in pairs)
    return seconds / (LONG - SHORT) * 1e3, max(long.megabytes for _, long in pairs)


def main(repeats):
    heading(
        "Growth on DTLZ2",
        "selector",
        "dim",
        "generation at 1,000",
        "at 10,000",
        "ratio",
        "peak memory",
    )
    for selector in ("spea2", "nsga2", "epsilon", "hypervolume"):
        for dim in (2, 3):
            small, _ = _per_generation(selector, dim, 1000, repeats)
            large, memory = _per_generation(selector, dim, 10_000, 1)
            row(
                selector,
                dim,
                f"{small:.1f} ms",
                f"{large:.0f} ms",
                f"{large / small:.1f}",
                f"{memory:.0f} MB",
            )
    heading("Steady state: hypervolume on ZDT1, lambda 1", "generations", "time", "peak memory")
    for generations in (10_000, 100_000):
        cost = _run("hypervolume", "zdt1", "--mu", 2, "--lambda", 1, "--generations", generations)
        row(f"{generations:,}", f"{cost.seconds:.0f} s", f"{cost.megabytes:.1f} MB")
