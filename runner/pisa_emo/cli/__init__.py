"""The `pisa` command. Each subcommand imports what it needs only when it runs."""

import sys
from typing import NoReturn

import click

import pisa_support
from pisa_emo.cli import asking, assess, checking, examples, inspecting, modules, optimise, trying
from pisa_support.process.signals import run_program


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(pisa_support.__version__, prog_name="pisa-emo")
def pisa() -> None:
    """Multi-objective optimisation: pair any selector with any variator.

    Start with `pisa new` or `pisa run spea2 zdt1`; `pisa list` shows what exists.
    """


for _command in (
    *optimise.COMMANDS,
    examples.new,
    trying.try_,
    *inspecting.COMMANDS,
    *checking.COMMANDS,
    *asking.COMMANDS,
    *modules.COMMANDS,
    *assess.COMMANDS,
):
    pisa.add_command(_command)


def _dispatch() -> None:
    try:
        pisa.main(prog_name="pisa", standalone_mode=False)
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)


def main() -> NoReturn:
    """The entry point."""
    run_program("pisa", _dispatch)
