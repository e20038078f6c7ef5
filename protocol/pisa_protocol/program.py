"""A module as the program `pisa-NAME PARAMFILE BASE POLL`."""

import sys
from pathlib import Path
from typing import Any, NoReturn

from pisa_protocol.channel import Channel
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.errors import InputError, run_program
from pisa_protocol.halves import serve_selector, serve_variator
from pisa_protocol.modules import Module
from pisa_protocol.parameters import real
from pisa_protocol.text.settings import Setting, read_settings

POLL = real("POLL", 0.1, "longest pause between two looks at the files, in seconds")


def serve(
    module: Module[Any], parameter_file: Path, base: str, poll: float, disk: Disk | None = None
) -> None:
    """Play a module's role on a base until it is stopped."""

    def build(config: Config) -> Any:
        # Read for every run: a monitor rewrites the seed in between.
        return module.build(config, module.resolve(read_settings(parameter_file)))

    values = module.resolve(read_settings(parameter_file))
    with Channel(base, module.role, poll, values, disk) as channel:
        (serve_selector if module.role == "selector" else serve_variator)(channel, build)


def help_text(module: Module[Any]) -> str:
    """What the module is, and its parameters."""
    lines = [f"  {parameter.name}: {parameter.describe()}" for parameter in module.parameters]
    return "\n".join([f"{module.name}: {module.summary}", "", *lines])


def main(module: Module[Any]) -> NoReturn:
    """Serve with the arguments of the command line."""
    name, arguments = f"pisa-{module.name}", sys.argv[1:]
    usage = f"usage: {name} PARAMFILE BASE POLL"

    def body() -> None:
        if {"-h", "--help"} & set(arguments):
            print(f"{usage}\n\n{help_text(module)}")
        elif len(arguments) != 3:
            raise InputError(f"{usage} (see --help)")
        else:
            poll = POLL.read(Setting("POLL", arguments[2], "command line"))
            serve(module, Path(arguments[0]), arguments[1], poll)

    run_program(name, body)
