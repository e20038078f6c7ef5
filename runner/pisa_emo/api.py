"""`run` and `resume` for Python programs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pisa_emo.launch.ending import Ending
from pisa_emo.launch.execution import run_unstored, start_run
from pisa_emo.launch.resuming import Changes, resume_run, resumed_plan, warm_plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import Request, Wish
from pisa_support.text.settings import as_settings
from pisa_variators.result import Result


def run(
    selector: str,
    problem: object,
    *,
    seed: int | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    alpha: int | None = None,
    mu: int | None = None,
    lambda_: int | None = None,
    dim: int | None = None,
    selector_options: Mapping[str, object] | None = None,
    variator_options: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    asynchronous: bool | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Optimise, with the result that `pisa run` gives for the same settings.

    `selector` may be "auto", which also chooses the sizes and the variation, as the result's
    first note tells. `problem` is a `Problem`, a pymoo problem, or anything that `pisa run` takes
    as VARIATOR. The two option mappings are its `-s` and `-v`, and `asynchronous` is `--async`.
    Without `workers`, the model runs in this process.
    Nothing is stored unless `out` names a folder, which makes the run resumable.

    Raises `InputError` for a wrong call and `PisaError` when the run fails. That error, or a
    KeyboardInterrupt, carries the front so far as `result`, or None.
    """
    options = {
        "alpha": alpha,
        "mu": mu,
        "lambda": lambda_,
        "dim": dim,
        "seed": seed,
        "maxgen": generations,
        "evaluations": evaluations,
        "workers": workers,
        "scheduler": scheduler,
        "async": asynchronous,
    }
    request = Request(
        Wish(selector, as_settings(selector_options or {}, "selector_options")),
        Wish(problem, as_settings(variator_options or {}, "variator_options")),
        options=as_settings(options, "run()"),
        defaults=as_settings({"workers": 0}, "default"),
    )
    plan = make_plan(request)
    if out is None:
        result = _result(run_unstored(plan))
    else:
        result = _result(start_run(plan, Path(out), in_process=plan.all_own, force=False))
    return replace(result, notes=[plan.choice.why, *result.notes]) if plan.choice else result


def resume(
    folder: str | os.PathLike[str],
    problem: object = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    asynchronous: bool | None = None,
    same_model: bool = False,
    retry_failed: bool = False,
    warm_start_in: str | os.PathLike[str] | None = None,
) -> Result:
    """Continue or extend the run in a folder, as `pisa resume` does.

    Pass `problem` again if it was an object. `warm_start_in` starts a new run in that folder from
    the best logged designs, for when the problem has changed.
    """
    options = {
        "maxgen": generations,
        "evaluations": evaluations,
        "workers": workers,
        "scheduler": scheduler,
        "async": asynchronous,
    }
    plan = resumed_plan(
        Path(folder), Changes(as_settings(options, "resume()"), problem, same_model, retry_failed)
    )
    if warm_start_in is None:
        return _result(resume_run(plan, Path(folder), in_process=plan.all_own))
    plan = warm_plan(plan, Path(folder))
    return _result(start_run(plan, Path(warm_start_in), in_process=plan.all_own, force=False))


def _result(ending: Ending) -> Result:
    if ending.error is not None:
        vars(ending.error)["result"] = ending.result
        if isinstance(ending.error, KeyboardInterrupt):
            ending.error.add_note("The front so far is its `result`: sys.last_value.result")
        raise ending.error
    assert ending.result is not None
    return ending.result
