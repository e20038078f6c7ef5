"""The solver time that the CalculiX example's coarse mesh saves, for an equally good front."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from few_shares import volume
from measuring import describe_machine, heading, row
from pisa_emo import run

EXAMPLE = Path(__file__).parent.parent / "examples" / "cantilever"
BUDGET, FINE_BUDGET, SEEDS = 40, 120, (1, 2, 3)


def progress(problem, budget, seed):
    """The seconds of each evaluation, and its objectives if it may stand on the front."""
    designs = run("auto", problem, evaluations=budget, seed=seed).all_designs
    costs = [
        [d["mass"], d["deflection_mm"]] if d["status"] == "ok" else [np.inf] * 2 for d in designs
    ]
    return np.array([d["seconds"] for d in designs]), np.log(costs)


if __name__ == "__main__":
    describe_machine()
    heading("Seconds for an equal hypervolume", "seed", "both meshes", "the fine mesh alone")
    with tempfile.TemporaryDirectory() as folder:
        both = shutil.copytree(EXAMPLE, Path(folder, "copy")) / "cantilever.toml"
        (fine := both.with_name("fine.toml")).write_text(
            re.sub("coarse = .*", "", both.read_text())
        )
        for seed in SEEDS:
            seconds, costs = progress(both, BUDGET, seed)
            own_seconds, own = progress(fine, FINE_BUDGET, seed)
            finite = own[np.isfinite(own).all(axis=1)]
            scale = finite.min(axis=0), finite.max(axis=0)
            goal = volume(costs[np.isfinite(costs).all(axis=1)], *scale)
            firsts = (own[:count] for count in range(1, len(own) + 1))
            is_equal = [volume(one[np.isfinite(one).all(axis=1)], *scale) >= goal for one in firsts]
            needed = own_seconds[: np.argmax(is_equal) + 1 if any(is_equal) else None].sum()
            row(seed, f"{seconds.sum():.1f}", f"{'' if any(is_equal) else 'over '}{needed:.1f}")
