"""`pisa run`, `resume`, `join` and `export`."""

import os
from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.options import (
    EVALUATING,
    LIMITS,
    PATH,
    SECONDS,
    SIZES,
    assignments,
    asynchronous,
    collect,
    declare,
)
from pisa_support.errors import InputError, PisaError
from pisa_support.process.startup import quick_imports

_SEED = {"seed": "Seed of both halves [1]."}
_OTHERS = {
    "history": "Record the fronts every so many evaluations, for `pisa compare`.",
    "partner-timeout": "Seconds that a foreign program's turn may take [no limit].",
    "wire-digits": "Digits sent per objective value [17, which is exact; 9 for epsmoea].",
    "patience": "Seconds to tolerate a failing shared folder or a silent partner [120].",
}
_in_process = click.option(
    "--in-process", is_flag=True, help="Same result in one process, without PISA files."
)
_no_plot = click.option("--no-plot", is_flag=True, help="Skip front.png.")


@click.command()
@click.argument("selector", metavar="[SELECTOR]")
@click.argument("variator", required=False, metavar="VARIATOR")
@click.option("--out", type=PATH, metavar="DIR", help="The run's folder [runs/SELECTOR-VARIATOR].")
@declare(_SEED, LIMITS, SIZES)
@click.option(
    "-s", "for_selector", multiple=True, metavar="KEY=VALUE", help="A selector parameter."
)
@click.option(
    "-v", "for_variator", multiple=True, metavar="KEY=VALUE", help="A variator parameter."
)
@click.option("--selector-param", type=PATH, metavar="FILE", help="The selector's parameter file.")
@click.option("--variator-param", type=PATH, metavar="FILE", help="The variator's parameter file.")
@declare(EVALUATING)
@asynchronous
@_in_process
@click.option(
    "--remote-selector",
    is_flag=True,
    help="Leave the selector to `pisa join DIR` on another machine.",
)
@click.option(
    "--poll", type=SECONDS, metavar="N", help="POLL for both programs [0.01 foreign, 0.25 ours]."
)
@declare(_OTHERS)
@_no_plot
@click.option("--force", is_flag=True, help="Move a run that is in DIR aside.")
def run(
    selector: str, variator: str | None, out: Path | None, in_process: bool, **given: Any
) -> None:
    """Optimise with a selector and a variator.

    SELECTOR is a name such as spea2, or a third party's command. Without it, `auto` chooses the
    selector, the sizes and the variation to suit --evaluations. VARIATOR is a name such as zdt1,
    your problem's .toml or .py file, or a third party's command.
    """
    if variator is None:
        selector, variator = "auto", selector
    with quick_imports(runs_users_code=not variator.isalnum() or variator.lower() == "model"):
        from pisa_emo.cli.summary import watch
        from pisa_emo.launch.execution import require_own, start_run
        from pisa_emo.plan.planning import make_plan
        from pisa_emo.plan.request import ModuleRequest, Request
        from pisa_emo.store.folder import new_folder

    request = Request(
        ModuleRequest(selector, assignments("-s", given["for_selector"]), given["selector_param"]),
        ModuleRequest(variator, assignments("-v", given["for_variator"]), given["variator_param"]),
        options=collect(given, SIZES, _SEED, LIMITS, EVALUATING, ["async"], _OTHERS),
        poll=given["poll"],
        remote_selector=given["remote_selector"],
    )
    plan = make_plan(request)
    if in_process:
        require_own(plan)
    names = map(os.path.basename, (plan.algorithm, plan.variator.name))
    folder = out or new_folder(Path("runs"), "-".join(names))
    if plan.choice:
        print(f"{plan.choice.why}.", flush=True)
    watch(
        plan,
        folder,
        lambda show: start_run(
            plan, folder, in_process=in_process, force=given["force"], on_progress=show
        ),
        not given["no_plot"],
    )


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@declare(LIMITS, EVALUATING)
@asynchronous
@click.option("--retry-failed", is_flag=True, help="Evaluate the failed designs again.")
@click.option("--problem", type=PATH, metavar="FILE", help="The problem file, if it has moved.")
@click.option(
    "--same-model", is_flag=True, help="Trust the log although the model's files have changed."
)
@click.option("--warm-start", is_flag=True, help="Start a new run from the log's best designs.")
@click.option("--out", type=PATH, metavar="DIR", help="The folder of a warm start [DIR-warm].")
@click.option(
    "--remote-selector/--local-selector", default=None, help="Where the selector runs [as before]."
)
@_in_process
@_no_plot
def resume(folder: Path, out: Path | None, in_process: bool, **given: Any) -> None:
    """Continue or extend a run, also after its problem file was edited.

    Limits count from the run's start, but a time limit from now. Any that you give replace all
    the old ones.
    """
    from pisa_emo.cli.summary import watch
    from pisa_emo.launch.execution import require_own, start_run
    from pisa_emo.launch.resuming import Changes, is_complete, resume_run, resumed_plan, warm_plan
    from pisa_emo.store.folder import new_folder
    from pisa_models.history.folder import RunRecord

    options = collect(given, LIMITS, EVALUATING, ["async"])
    changes = Changes(
        options,
        given["problem"],
        given["same_model"],
        given["retry_failed"],
        given["remote_selector"],
    )
    if out and not given["warm_start"]:
        raise InputError("--out goes with --warm-start; a resumed run stays in its folder")
    is_asked = changes.new_limits or given["warm_start"] or changes.retry_failed or changes.problem
    if not is_asked and is_complete(folder):
        print(
            f"The run in {folder} is finished ({RunRecord.read(folder).ended}). To extend it, give "
            "--generations or --evaluations."
        )
        return
    plan, plot = resumed_plan(folder, changes), not given["no_plot"]
    if in_process:
        require_own(plan)
    if given["warm_start"]:
        plan = warm_plan(plan, folder)
        named = folder.resolve() if folder.name in ("", "..") else folder
        new = out or new_folder(named.parent, f"{named.name}-warm")
        watch(
            plan,
            new,
            lambda show: start_run(plan, new, in_process=in_process, force=False, on_progress=show),
            plot,
        )
    else:
        watch(
            plan,
            folder,
            lambda show: resume_run(plan, folder, in_process=in_process, on_progress=show),
            plot,
        )


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("command", required=False)
@click.option(
    "--wait", type=SECONDS, metavar="N", help="Give up if no run begins within so many seconds."
)
def join(folder: Path, command: str | None, wait: float | None) -> None:
    """Be the selector of a run on another machine.

    DIR is this machine's path to the folder of `pisa run --remote-selector`; either may start
    first. COMMAND is needed only for a third party's selector.
    """
    from pisa_emo.launch import joining

    joining.join(folder, command, wait)
    print(f"The run has ended; its results are in {folder}.")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
def export(folder: Path) -> None:
    """Write a run's evaluation log as CSV, at any time."""
    from pisa_models.history.folder import missing_log, open_history
    from pisa_models.history.tables import write_tables

    if (history := open_history(folder)) is None:
        raise missing_log(folder)
    written = write_tables(history, folder)
    print(*written, *(f"Note: {n}." for n in history.cautions()), sep="\n")
    if len(written) < 2:
        raise PisaError("not both tables could be written")


COMMANDS = (run, resume, join, export)
