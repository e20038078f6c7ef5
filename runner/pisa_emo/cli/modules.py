"""`pisa list` and `pisa check`."""

import shutil
import textwrap
from pathlib import Path
from typing import Any

import click

from pisa_emo.cli.options import PATH, SECONDS, SIZES, collect, declare
from pisa_support.errors import InputError, PisaError, suggest


@click.command("list")
@click.argument("name", required=False)
def list_(name: str | None) -> None:
    """Show selectors and problems, or one of them in full."""
    import pisa_selectors
    from pisa_emo.plan.finding import selector_module
    from pisa_emo.plan.plan import VARIATORS
    from pisa_protocol.channel import WAITING
    from pisa_protocol.program import SEED, help_text
    from pisa_variators.catalog import PROBLEMS

    if name is not None:
        entry = PROBLEMS.get(name.upper())
        module = selector_module(name, Path()) or VARIATORS.get(
            entry.program if entry else name.lower()
        )
        if module is None:
            known = [*pisa_selectors.names(), *map(str.lower, PROBLEMS), "model"]
            raise InputError(f"there is no selector or problem '{name}'; {suggest(name, known)}")
        about = (
            f"{name.lower()}: {entry.summary}; dim {entry.dim} by default. Its program:\n\n"
            if entry
            else ""
        )
        print(about + help_text(module))
        return
    width = min(shutil.get_terminal_size().columns, 100)

    def show(label: str, text: str) -> None:
        print(
            textwrap.fill(text, width, initial_indent=f"  {label:14}", subsequent_indent=" " * 16)
        )

    def keys(module: Any) -> str:
        return ", ".join(parameter.name for parameter in module.own_parameters)

    print("Selectors, with their parameters (-s KEY=VALUE)")
    show("auto", "chooses a selector, sizes and a variation to suit the budget; the default")
    for selector in filter(None, map(pisa_selectors.find, pisa_selectors.names())):
        show(selector.name, f"{selector.summary} [{keys(selector)}]")
    for program in VARIATORS.values():
        print(f"\nVariator pisa-{program.name}: {program.summary}")
        for problem, entry in PROBLEMS.items():
            if entry.program == program.name:
                show(problem.lower(), entry.summary)
        show("-v KEY=VALUE", keys(program))
    print("\nAlso: FILE.py as a selector, -v variation=FILE.py, and pymoo:NAME as a problem.")
    common = ", ".join(parameter.name for parameter in (SEED, *WAITING))
    print(f"\nAll take {common}. `pisa list NAME` gives meanings, ranges and defaults.")


@click.command()
@click.argument("role", type=click.Choice(["selector", "variator"]), metavar="selector|variator")
@click.argument("command")
@click.option("--param", type=PATH, metavar="FILE", help="The program's parameter file.")
@declare(SIZES)
@click.option(
    "--timeout", type=SECONDS, default=20.0, metavar="N", help="Seconds to wait for each turn [20]."
)
def check(role: str, command: str, param: Path | None, timeout: float, **given: Any) -> None:
    """Say which rule of the protocol a program breaks.

    Takes COMMAND through start, generations, reset and stop, with alpha 10 by default.
    """
    from pisa_emo.launch import checking
    from pisa_emo.plan.finding import find_selector, find_variator
    from pisa_emo.plan.planning import find_config
    from pisa_emo.plan.request import ModuleRequest, Request
    from pisa_support.text.settings import Setting
    from pisa_variators.outline import Outline

    wish = ModuleRequest(command, file=param)
    request = Request(
        wish,
        wish,
        options=[*collect(given, SIZES), Setting("maxgen", "1000", "pisa check")],
    )
    side = find_variator(request) if role == "variator" else find_selector(request)
    outline = side.outline if role == "variator" else Outline({}, command, 2)
    for rule, fault in checking.check(side, find_config(request, outline, 10), timeout):
        print(f"{'BROKEN' if fault else 'ok':7}{rule}", flush=True)
        if fault:
            raise PisaError(fault)
    print(f"{command} follows the protocol.")


COMMANDS = (list_, check)
