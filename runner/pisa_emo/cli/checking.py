"""`pisa predict`, `pisa report`, and `pisa try` on a stored design."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from pisa_emo.cli.options import PATH
from pisa_models.history.folder import RunRecord, missing_log, open_history
from pisa_support.errors import ChangedModel, InputError, PisaError
from pisa_support.process.commands import pasteable
from pisa_support.text.phrases import listed

if TYPE_CHECKING:
    from pisa_models.campaign.checking import Checker
    from pisa_models.designs import Design
    from pisa_models.history.history import History


def id_and_values(words: tuple[str, ...]) -> tuple[int | None, dict[str, str]]:
    """From `[ID] [NAME=VALUE…]`."""
    number = int(words[0]) if words and words[0].isdecimal() else None
    for text in (words := words[number is not None :]):
        if "=" not in text:
            raise InputError(f"{text}: write NAME=VALUE, with no space around the =")
    return number, dict(text.split("=", 1) for text in words)


def _history(folder: Path) -> "History":
    RunRecord.read(folder)
    if (history := open_history(folder)) is None:
        raise missing_log(folder)
    return history


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("words", metavar="[ID] [NAME=VALUE]...", nargs=-1)
def predict(folder: Path, words: tuple[str, ...]) -> None:
    """Predict every output of a design, without evaluating it.

    The design is number ID of the run, with any values changed. Without ID, it starts from the one
    that `pisa pick` chooses.
    """
    from pisa_assessment.candidates import SAMPLES, Candidates
    from pisa_assessment.picking import default_design
    from pisa_emo.cli import design_tables
    from pisa_models.history.tables import logged_values
    from pisa_models.surrogate.explanation import holding_back

    (number, values), candidates = id_and_values(words), Candidates(history := _history(folder))
    predictor, space = candidates.predictor, history.problem.space
    free = {name for name, kind in space.variables.items() if kind.width}
    if number is None and not values.keys() >= free:
        number = default_design(candidates)
    before = None if number is None else history.design_of(number)
    design = space.changed(before or dict.fromkeys(space.variables), values)
    found, row = predictor.predict(design), history.row_of(number or 0)
    title = (
        "A new design" if number is None else f"Design {number}" + ", changed" * (design != before)
    )
    print(title, *design_tables.design_lines(design, before), sep="\n")
    logged = {} if row is None else logged_values(history, row)
    print("\nPredicted, not evaluated:")
    print(*design_tables.prediction_lines(history, found, logged, number), sep="\n")
    central = predictor.forecast.central(predictor.points([design]), is_exact=True)[0]
    if limits := holding_back(predictor, design, central):
        print("\nWhat holds it back:", *(f"  {line}" for line in limits), sep="\n")
    print("", *(f"Note: {note}." for note in [*found.notes, *history.cautions()]), sep="\n")
    if not RunRecord.read(folder).by_hand:
        own = [
            str(folder),
            str(number or history.numbers[0]),
            *(f"{n}={v}" for n, v in values.items()),
        ]
        samples = f" --samples {SAMPLES}" * bool(history.problem.tolerances)
        print(f"To evaluate it: pisa try {pasteable(*own)}{samples}")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("number", metavar="[ID]", type=click.IntRange(1), required=False)
@click.option("--baseline", type=click.IntRange(1), metavar="ID", help="A design to compare with.")
@click.option("--out", type=PATH, metavar="FILE", help="The page [DIR/report-ID.html].")
def report(folder: Path, number: int | None, baseline: int | None, out: Path | None) -> None:
    """Write one printable page about a design: by default, the one that `pisa pick` chooses."""
    from pisa_assessment.design_report import write_design_report

    print(f"Open {write_design_report(_history(folder), number, baseline, out)} in a browser.")


def try_stored(
    folder: Path,
    words: tuple[str, ...],
    samples: int | None,
    workers: int | None,
    file: Path | None,
) -> None:
    """Evaluate a run's design again or changed, and log that."""
    from pisa_emo.cli import design_tables
    from pisa_emo.launch.display import ProgressDisplay
    from pisa_models.campaign.checking import Checker
    from pisa_models.history.tables import write_tables
    from pisa_models.options import ModelOptions
    from pisa_protocol.program import SEED
    from pisa_support.process.ownership import claimed

    (number, values), settings = id_and_values(words), RunRecord.read(folder).variator_values
    if number is None:
        raise InputError(f"name a design, as in: pisa try {pasteable(folder)} ID")
    with claimed(folder):
        history = _with_model(folder, file)
        problem, before = history.problem, history.design_of(number)
        values, setups = problem.split(values)
        if len({setup.case for setup in setups}) < len(problem.cases.names):
            raise InputError("a stored design is evaluated in all its cases; leave the case out")
        if samples and not problem.tolerances:
            raise InputError(
                "no variable has a tolerance; add one to the problem, as in "
                "wall = { low = 1, high = 5, tolerance = 0.1 }"
            )
        design = problem.space.changed(before, values)
        if samples and (names := problem.tolerances.rounded_away(design)):
            raise InputError(
                f"the command's format for {listed(names)} rounds the tolerance away, so samples "
                "would not show it; give the format more digits"
            )
        print(f"Design {number}" + ", changed" * (design != before))
        print(*design_tables.design_lines(design, before), sep="\n", flush=True)
        scheduler = None if workers else ModelOptions.scheduler.get(settings)
        count = (workers or ModelOptions.workers.get(settings)) or 1
        checker = Checker(history, SEED.get(settings), count, scheduler)
        try:
            with ProgressDisplay() as display:
                checker.on_progress = lambda done, total: (
                    display.show(f"{done:,} of {total:,} evaluations", done / total, "")
                    if total > 1 and display.due()
                    else None
                )
                lines, number = _checked(
                    checker, history, number, design, setups[-1].fidelity, samples
                )
        finally:
            history.log.close()
            write_tables(history, folder)
    print(*lines, f"For a page about it: pisa report {pasteable(folder)} {number}", sep="\n")


def _with_model(folder: Path, file: Path | None) -> "History":
    from pisa_emo.store.record import problem_file
    from pisa_models.history.history import History
    from pisa_models.options import PYMOO
    from pisa_models.program import named_problem

    log, name = _history(folder).log.path, pasteable(folder)
    if (given := file or problem_file(RunRecord.read(folder), folder)) is None:
        raise InputError(
            f"{folder} was started from Python; name its problem's file with --problem"
        )
    if not (file or str(given).startswith(PYMOO) or Path(given).is_file()):
        raise InputError(f"the problem of {folder} is not at {given}; name its file with --problem")
    if (problem := named_problem(str(given), needs_model=False)).model.evaluator is None:
        raise InputError(f"{given} has no model; evaluate the design by hand, and `pisa tell` it")
    is_by_hand = RunRecord.read(folder).by_hand
    history = History(log, problem, same_model=is_by_hand, problem_file=str(given))
    try:
        history.require_valid_results()
    except ChangedModel as error:
        remedy = f"pisa resume {name} --same-model" if error.only_code else f"pisa resume {name}"
        raise InputError(f"{error}. Restore it, or settle that first with: {remedy}") from None
    return history


def _checked(
    checker: "Checker",
    history: "History",
    number: int,
    design: "Design",
    fidelity: str,
    samples: int | None,
) -> tuple[list[str], int]:
    """What to print, and the number that the design has."""
    from pisa_emo.cli import design_tables
    from pisa_models.history.history import State
    from pisa_models.history.samples import measured_yield

    level, lines = history.fidelities.index(fidelity), list[str]()
    if samples and level < len(history.fidelities) - 1:
        raise InputError("a yield is measured at the last fidelity; leave the fidelity out")
    if (known := history.row_for(design, level)) is None or not samples:
        new = checker.evaluate(design, fidelity)
        old, row = history.row_of(number), history.row_of(new)
        assert old is not None and row is not None
        if history.states[row] == State.FAILED:
            printed = next(history.evaluations([row])).printed
            raise PisaError(f"design {new} failed: {history.reasons[row]}\n{printed}".rstrip())
        lines += ["", *design_tables.comparison_lines(history, old, row)]
        lines += ["", design_tables.verdict_line(history, row, design)]
    number = new if known is None else history.numbers.item(known)
    if samples:
        checker.sample(number, design, samples, fidelity)
        measured, row = measured_yield(history, number), history.row_of(number)
        assert measured and row is not None
        lines += [f"\nDesign {number}, made within its tolerances:"]
        lines += [
            *design_tables.spread_lines(history, row, measured),
            f"\nThe yield is {measured}.",
        ]
    return lines, number


COMMANDS = (predict, report)
