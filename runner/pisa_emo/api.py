"""`run` and `resume` for Python programs."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from pisa_emo.launch.display import ProgressDisplay
from pisa_emo.launch.ending import Ending, OnProgress
from pisa_emo.launch.execution import require_own, run_unstored, start_run
from pisa_emo.launch.progress import ProgressReporter
from pisa_emo.launch.resuming import Changes, resume_run, resumed_plan, warm_plan
from pisa_emo.plan.plan import Plan
from pisa_emo.plan.planning import make_plan
from pisa_emo.plan.request import ModuleRequest, Request
from pisa_emo.store.result import Result
from pisa_support.errors import InputError
from pisa_support.text.settings import as_settings
from pisa_variators.result import Progress

PathLike = str | os.PathLike[str]
#: Gets the result so far. A true answer ends the run.
Callback = Callable[[Result], object]


def run(
    selector: str,
    problem: object,
    *,
    seed: int | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    stagnation: int | None = None,
    alpha: int | None = None,
    mu: int | None = None,
    lambda_: int | None = None,
    dim: int | None = None,
    selector_options: Mapping[str, object] | None = None,
    variator_options: Mapping[str, object] | None = None,
    selector_param: PathLike | None = None,
    variator_param: PathLike | None = None,
    initial: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    asynchronous: bool | None = None,
    history: int | None = None,
    callback: Callback | None = None,
    progress: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    plot: bool = False,
    in_process: bool | None = None,
    remote_selector: bool = False,
    poll: float | None = None,
    partner_timeout: float | None = None,
    patience: float | None = None,
    wire_digits: int | None = None,
) -> Result:
    """Optimise, with the result that `pisa run` gives for the same settings.

    Args:
        selector: A name, a third party's command, or "auto", which also chooses the sizes and the
            variation, as the result's first note tells.
        problem: A `Problem`, a pymoo problem, or anything that `pisa run` takes as VARIATOR.
        seed: Of both halves; 1 by default.
        generations, evaluations, time_limit, stagnation: The limits. The time is in seconds, and
            `stagnation` counts generations without improvement.
        alpha, mu, lambda_, dim: The first population, parents, offspring and objectives.
        selector_options, variator_options: Parameters by key, as `-s` and `-v` give them.
        selector_param, variator_param: Parameter files.
        initial: A table of known designs to start from.
        workers, scheduler: Local processes, or a Dask address. Without either, the model runs in
            this process.
        asynchronous: Give a free worker a new design at once.
        history: Record the fronts every so many evaluations.
        callback: Gets the result so far after each generation, and with "auto" after each
            evaluation. A true answer ends the run, once what is in flight has been logged.
        progress: Show progress, as the command does.
        out: A folder to store the run in, which makes it resumable.
        force: Move a run that is in `out` aside.
        plot: Write front.png into `out`.
        in_process: Pair the halves without PISA files; by default, whenever both are ours.
        remote_selector: Leave the selector to `pisa join`; needs `out`.
        poll, partner_timeout, patience, wire_digits: For the PISA files, as in `pisa run --help`.

    Raises `InputError` for a wrong call and `PisaError` when the run fails. That error, a
    KeyboardInterrupt, or one of the callback's carries the front so far as `result`, or None.
    """
    options = {
        "alpha": alpha,
        "mu": mu,
        "lambda": lambda_,
        "dim": dim,
        "seed": seed,
        **_limits(generations, evaluations, time_limit, stagnation),
        "workers": workers,
        "scheduler": scheduler,
        "async": asynchronous,
        "history": history,
        "partner_timeout": partner_timeout,
        "patience": patience,
        "wire_digits": wire_digits,
    }
    if out is None and (plot or force or remote_selector):
        raise InputError("plot, force and remote_selector need a folder; name one with out=")
    if poll is not None and not poll > 0:
        raise InputError(f"poll must be a number of seconds above 0, not {poll}")
    for_variator = as_settings(variator_options or {}, "variator_options")
    request = Request(
        ModuleRequest(
            selector, as_settings(selector_options or {}, "selector_options"), _path(selector_param)
        ),
        ModuleRequest(
            problem,
            for_variator + as_settings({"initial": initial}, "run()"),
            _path(variator_param),
        ),
        options=as_settings(options, "run()"),
        defaults=as_settings({"workers": 0}, "default"),
        poll=poll,
        remote_selector=remote_selector,
    )
    plan = make_plan(request)
    if in_process:
        require_own(plan)
    in_process = plan.all_own if in_process is None else in_process
    if out is None:
        start = partial(run_unstored, plan, in_process)
    else:
        start = partial(start_run, plan, Path(out), in_process=in_process, force=force)
    result = _watched(plan, lambda report: start(on_progress=report), callback, progress)
    if plot and out is not None:
        result.plot(Path(out, "front.png"), f"{plan.algorithm} on {plan.variator.name}")
    return replace(result, notes=[plan.choice.why, *result.notes]) if plan.choice else result


def resume(
    folder: PathLike,
    problem: object = None,
    *,
    generations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    stagnation: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    asynchronous: bool | None = None,
    same_model: bool = False,
    retry_failed: bool = False,
    warm_start_in: PathLike | None = None,
    callback: Callback | None = None,
    progress: bool = False,
) -> Result:
    """Continue or extend the run in a folder, as `pisa resume` does.

    Pass `problem` again if it was an object; it may have been edited. `warm_start_in` starts a new
    run in that folder from the best logged designs, for when the model has changed. The rest is
    as for `run`; the callback also sees the logged part of the run go by.
    """
    options = {
        **_limits(generations, evaluations, time_limit, stagnation),
        "workers": workers,
        "scheduler": scheduler,
        "async": asynchronous,
    }
    plan = resumed_plan(
        Path(folder), Changes(as_settings(options, "resume()"), problem, same_model, retry_failed)
    )
    if warm_start_in is None:
        start = partial(resume_run, plan, Path(folder), in_process=plan.all_own)
    else:
        plan = warm_plan(plan, Path(folder))
        start = partial(start_run, plan, Path(warm_start_in), in_process=plan.all_own, force=False)
    return _watched(plan, lambda report: start(on_progress=report), callback, progress)


def _limits(*given: float | None) -> dict[str, float | None]:
    return dict(zip(("maxgen", "evaluations", "time_limit", "stagnation"), given, strict=True))


def _path(given: PathLike | None) -> Path | None:
    return None if given is None else Path(given)


def _watched(
    plan: Plan, start: Callable[[OnProgress], Ending], callback: Callback | None, shown: bool
) -> Result:
    seen, is_stopped, errors = -1, False, list[Exception]()

    def on_progress(progress: Progress) -> str | None:
        nonlocal seen, is_stopped
        if shown:
            report(progress)
        is_new = progress.evaluations > seen and not is_stopped
        if callback and is_new and progress.so_far and (front := progress.so_far()):
            seen = progress.evaluations
            try:
                is_stopped = bool(callback(Result.of(front, None)))
            except Exception as error:
                # A slip in a callback must not cost the evaluations in flight.
                errors.append(error)
                is_stopped = True
        return "callback" if is_stopped else None

    with ProgressDisplay() as display:
        report = ProgressReporter(plan, display)
        result, error = start(on_progress)
    if error := error or next(iter(errors), None):
        vars(error)["result"] = result
        if isinstance(error, KeyboardInterrupt):
            error.add_note("The front so far is its `result`: sys.last_value.result")
        raise error
    assert isinstance(result, Result)
    return result
