"""A named selector or variator, and the same as the program `pisa-NAME PARAMFILE BASE POLL`."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NoReturn, TypeVar

from pisa_protocol.channel import WAITING, WIRE_DIGITS, Channel
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.roles import Role
from pisa_protocol.serving import take_turns
from pisa_support.errors import InputError
from pisa_support.parameters import Parameter, Values, integer, real, resolve
from pisa_support.process.signals import run_program
from pisa_support.text.settings import Setting, read_settings

POLL = real("POLL", 0.1, "longest pause between two looks at the files, in seconds")
# Signed, since the MOEA Framework's variator gives its selector any Java int.
SEED = integer("seed", 1, "seed of this half's random numbers", -(2**63), 2**63 - 1)
DEFAULT_ALPHA = 100

Actor = TypeVar("Actor", covariant=True)


@dataclass(frozen=True)
class Module(Generic[Actor]):
    """A selector or variator: its parameters, how to build it, and what a launcher must know."""

    role: Role
    name: str
    summary: str
    own_parameters: tuple[Parameter[Any], ...]
    build: Callable[[Config, Values], Actor]
    #: For a selector: the default alpha under `pisa run`; mu and lambda follow it.
    alpha: int = DEFAULT_ALPHA
    #: For a selector: whether an offspring has to earn its place in arc.
    elitist: bool = True
    #: For a selector: whether it can list arc best first.
    ranks: bool = False
    #: What a user should be told about values that are valid, but may not be what was meant.
    cautions: Callable[[Values], list[str]] = lambda values: []

    @property
    def parameters(self) -> tuple[Parameter[Any], ...]:
        """Its own parameters and those that every module has."""
        sending = (WIRE_DIGITS,) if self.role == "variator" else ()
        return (SEED, *self.own_parameters, *sending, *WAITING)

    def resolve(self, settings: Iterable[Setting] = ()) -> Values:
        """Checked values for all parameters."""
        return resolve(self.parameters, settings)

    def main(self) -> NoReturn:
        """Run as the program `pisa-NAME PARAMFILE BASE POLL`."""
        main(self)


def serve(
    module: Module[Any], parameter_file: Path, base: str, poll: float, disk: Disk | None = None
) -> None:
    """Play a module's role on a base until it is stopped."""

    def build(config: Config) -> Any:
        # Read for every run: a monitor rewrites the seed in between.
        return module.build(config, module.resolve(read_settings(parameter_file)))

    values = module.resolve(read_settings(parameter_file))
    with Channel(base, module.role, poll, values, disk) as channel:
        take_turns(channel, build)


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
