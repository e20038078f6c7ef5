"""The front that a few hundred evaluations buy, for us and for Optuna and pymoo.

    few_evaluations.py --budgets 100 --contestants auto=10 gp=3 tpe=3 --plot shares.png
    few_evaluations.py --problems set-aside --contestants auto tpe plain
    few_evaluations.py --budgets 200 --contestants auto8
    few_evaluations.py --budgets 5000 --contestants auto=3 hypervolume=3

Optuna's GP sampler needs PyTorch, and minutes a run. Processor times are for one thread, and
leave out imports and the model itself.
"""

import argparse
import itertools
import json
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from few_cases import SIX
from few_contestants import CONTESTANTS, Recorder
from few_report import plot, print_tables
from few_set_aside import SET_ASIDE
from few_shares import find_scale, share
from few_tuning import TUNING

SETS = {"six": SIX, "tuning": TUNING, "set-aside": SET_ASIDE}
CASES = SIX | TUNING | SET_ASIDE
SEEDS = {"auto": 10, "gp": 3, "tpe": 5, "nsga2": 10, "plain": 10}
_CHECKPOINTS = 60
# Enough for every contestant to get past its random start and import all it needs.
_WARM_UP = 20


def measure(case, scale, contestant, budget, seed):
    model = Recorder(case, seed)
    with threadpool_limits(1):
        started = time.process_time()
        CONTESTANTS[contestant][1](model, budget, seed)
        seconds = time.process_time() - started - model.seconds
    answers = np.array(model.answers)
    checkpoints = np.unique(np.linspace(0, budget, _CHECKPOINTS + 1).astype(int)).tolist()
    curve = [share(case, scale, answers[:spent]) for spent in checkpoints]
    return {
        "share": curve[-1],
        "seconds": seconds,
        "evaluated": len(answers),
        "checkpoints": checkpoints,
        "curve": curve,
    }


def _contestant(text):
    name, _, seeds = text.partition("=")
    if name not in CONTESTANTS or not (seeds or "1").isdecimal():
        raise argparse.ArgumentTypeError(f"give NAME or NAME=SEEDS, of {', '.join(CONTESTANTS)}")
    return name, int(seeds or SEEDS.get(name, 5))


def _arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    names = [*SETS, *CASES]
    add("--problems", nargs="+", default=["six"], choices=names, metavar="NAME", help=str(names))
    add("--budgets", nargs="+", type=int, default=[100, 300], metavar="N")
    add(
        "--contestants",
        nargs="*",
        type=_contestant,
        default=list(SEEDS.items()),
        metavar="NAME[=SEEDS]",
        help=f"by default {SEEDS}",
    )
    add("--out", type=Path, default=Path("few_evaluations.json"), help="saved after every run")
    add("--resume", action="store_true", help="keep the runs in --out, and make only the others")
    add("--plot", type=Path, help="draw share against evaluations into this file")
    arguments = parser.parse_args()
    if arguments.out.exists() and not arguments.resume:
        parser.error(f"{arguments.out} exists; add --resume, or name another --out")
    return arguments


def main():
    arguments = _arguments()
    out, saved = arguments.out, {"scales": {}, "runs": []}
    if out.exists():
        saved = json.loads(out.read_text())
    scales, runs, warm = saved["scales"], saved["runs"], set()
    problems = [name for given in arguments.problems for name in SETS.get(given, [given])]
    for budget, problem, (contestant, seeds) in itertools.product(
        arguments.budgets, problems, arguments.contestants
    ):
        if problem not in scales:
            scales[problem] = find_scale(CASES[problem])
        for seed in range(1, seeds + 1):
            key = {"problem": problem, "contestant": contestant, "budget": budget, "seed": seed}
            if any(key.items() <= run.items() for run in runs):
                continue
            if contestant not in warm:
                least = 100 if contestant == "hypervolume" else _WARM_UP
                CONTESTANTS[contestant][1](Recorder(SIX["truss"], seed), least, seed)
                warm.add(contestant)
            runs.append(key | measure(CASES[problem], scales[problem], contestant, budget, seed))
            draft = out.with_name(out.name + ".part")
            draft.write_text(json.dumps(saved))
            draft.replace(out)
    shown = [run for run in runs if run["problem"] in problems]
    print_tables(shown)
    if arguments.plot and shown:
        plot(shown, arguments.plot)


if __name__ == "__main__":
    main()
