"""The two kinds of half in a run: a module of ours, or somebody's program."""

import re
import shutil
import zlib
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pisa_protocol.config import Config
from pisa_protocol.errors import InputError, describe, run_program
from pisa_protocol.modules import Module, Role
from pisa_protocol.parameters import Values
from pisa_protocol.process.children import Child, start_function, start_program
from pisa_protocol.process.guardian import Guardian
from pisa_protocol.program import serve
from pisa_protocol.text.decoding import read_text
from pisa_protocol.text.settings import format_settings

if TYPE_CHECKING:
    from pisa_variators.model.problem import Problem

# The least that the original programs accept, and one that leaves ours idle.
FOREIGN_POLL, OWN_POLL = 0.01, 0.25


@dataclass(frozen=True)
class Own:
    """One of our modules, with all its parameters."""

    name: str
    module: Module[Any]
    values: Values
    problem: "Problem | None" = None

    @property
    def role(self) -> Role:
        return self.module.role

    def build(self, config: Config) -> Any:
        """The selector or variator object for one run."""
        if self.problem is None:
            return self.module.build(config, self.values)
        from pisa_variators.model.run import model_evolution

        return model_evolution(self.problem, config, self.values)

    def write_files(self, folder: Path) -> None:
        """The parameter file that the stand-alone program would take."""
        (folder / f"{self.role}_param.txt").write_text(format_settings(self.values), "utf-8")

    def start(self, folder: Path, base: str, poll: float | None, guardian: Guardian) -> Child:
        """Run it as a process of its own."""
        body = partial(
            _serve, self.module, folder / f"{self.role}_param.txt", str(folder / base), poll
        )
        with (folder / f"{self.role}.log").open("ab") as log:
            child, connection = start_function(body, log, guardian)
        connection.close()
        return child

    def fingerprint(self) -> str:
        """Tells apart problems that have one name but different files."""
        if self.problem is not None:
            return _digest(f"{self.problem.description()}{self.problem.evaluator.fingerprint()}")
        return _digest(read_text(Path(file))) if (file := self.values.get("instance")) else ""

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {"name": self.name, "program": self.module.name, "parameters": self.values}


def _digest(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def _serve(module: Module[Any], file: Path, base: str, poll: float | None, _: Connection) -> None:
    name_process(f"pisa-{module.name}")
    run_program(f"pisa-{module.name}", lambda: serve(module, file, base, poll or OWN_POLL))


def name_process(name: str) -> None:
    """A fork keeps its parent's name; give `ps` and `top` a better one where Linux allows."""
    try:
        Path("/proc/self/comm").write_text(name)
    except OSError:
        return


@dataclass(frozen=True)
class Foreign:
    """A third party's program, with our copy of its parameter file."""

    name: str
    role: Role
    words: list[str]
    parameters: str
    #: Files that the parameters name, by the name of their copy in the run's folder.
    inputs: dict[str, str] = field(default_factory=dict)

    def write_files(self, folder: Path) -> None:
        """Put the copies where the program finds them under short names."""
        (folder / f"{self.role}_param.txt").write_text(self.parameters, "utf-8")
        for name, source in self.inputs.items():
            if not (folder / name).exists():
                shutil.copyfile(source, folder / name)

    def start(self, folder: Path, base: str, poll: float | None, guardian: Guardian) -> Child:
        """Run it inside the folder: the originals cannot take long paths, or spaces."""
        from pisa_runner.foreign import in_folder

        arguments = [f"{self.role}_param.txt", base, repr(poll or FOREIGN_POLL)]
        with (folder / f"{self.role}.log").open("ab") as log:
            try:
                return start_program(
                    in_folder(self.words, folder) + arguments, folder, log, guardian
                )
            except OSError as error:
                raise InputError(
                    f"cannot start the {self.role}: {describe(error)}; a script needs a #! line, "
                    "and a binary must be built for this machine"
                ) from None

    def fingerprint(self) -> str:
        """Tells apart programs that have one command but different parameters."""
        return _digest(
            re.sub(r"(?mi)^\s*(seed|maxgen|outputfile)\b.*", "", self.parameters).strip()
        )

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {
            "name": self.name,
            "command": self.words,
            "parameters": self.parameters,
            "inputs": self.inputs,
        }


Side = Own | Foreign


def seeds_its_instance(variator: Side) -> bool:
    """The original knapsack draws its items from the run's seed."""
    return isinstance(variator, Foreign) and Path(variator.words[-1]).stem == "knapsack"


def wire_digits(selector: Side) -> int:
    """The original epsmoea reads 15 characters of a number, and waits for ever on a longer one."""
    is_epsmoea = isinstance(selector, Foreign) and "epsmoea" in Path(selector.words[-1]).name
    return 9 if is_epsmoea else 17
