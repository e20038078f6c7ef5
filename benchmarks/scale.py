"""What `pisa compare` costs on large files, report included: python benchmarks/scale.py [ROWS]

Every point is nondominated and every run reaches the same front, which is the most work.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import PISA, describe_machine, heading, row

#: Objectives, algorithms, and runs of each; with None, runs of 100 points fill the file.
SHAPES = [(2, 2, 1), (2, 2, 30), (2, 10, None), (3, 2, 1), (3, 2, 30), (3, 2, None), (5, 2, 10)]


def write(path, rows, dim, algorithms, runs):
    random, runs = np.random.default_rng(1), runs or max(1, rows // (100 * algorithms))
    with path.open("w") as file:
        print("algorithm", "run", *(f"f{k + 1}" for k in range(dim)), sep=",", file=file)
        for algorithm, run in np.ndindex(algorithms, runs):
            points = np.abs(random.normal(size=(rows // (algorithms * runs), dim)))
            points /= np.linalg.norm(points, axis=1, keepdims=True)
            for point in sorted(points.tolist()):
                print(f"a{algorithm}", run, *point, sep=",", file=file)


def cost(rows, shape):
    """Processor seconds, which other work on the machine hardly changes, and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "fronts.csv"), rows, *shape)
        command = [PISA, "compare", "fronts.csv"]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"pisa compare failed on {shape}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3


def main(rows):
    describe_machine()
    sizes = [rows // 10, rows]
    columns = [f"{size:,} rows" for size in sizes]
    heading("pisa compare", "objectives", "algorithms", "runs each", *columns, "ratio", "memory")
    for shape in SHAPES:
        (small, _), (large, memory) = (cost(size, shape) for size in sizes)
        figures = f"{small:.1f} s", f"{large:.1f} s", f"{large / small:.1f}", f"{memory:.0f} MB"
        row(*shape[:2], shape[2] or "of 100 points", *figures)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
