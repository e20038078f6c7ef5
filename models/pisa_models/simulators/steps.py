"""One program that an evaluation runs."""

import os
import re
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pisa_models.simulators.placeholders import Filling
from pisa_models.simulators.reading.rule import is_inside
from pisa_models.simulators.streams import MOST_PRINTED, STREAMS, printed
from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError, suggest
from pisa_support.process import system
from pisa_support.process.capture import Flood, run_captured
from pisa_support.process.commands import anchor, on_path, pasteable, split_command
from pisa_support.process.room import shortage_in

DESIGN_FILE = "design.json"
_KEYS = ("command", "shell", "stdin", "accept")
_SHELL_WORDS = {"|", ">", ">>", "<", "&&", "2>&1"}
# A shutdown signals every process, and a simulator may answer by exiting with half a result. We
# wait for a share of its time, more after a failure, so that the signal has reached us too.
_GRACE_SHARES, _LONGEST_GRACE = (0.01, 0.1), 0.5


class Step:
    """A command, with its paths resolved. Those in `local` are the evaluation's own files."""

    def __init__(
        self,
        folder: Path,
        local: Collection[str],
        command: str | Sequence[str],
        shell: bool = False,
        stdin: str | None = None,
        accept: int | Sequence[int] | None = None,
    ) -> None:
        self._folder, self.shell, self.stdin = folder, shell, stdin
        self.accept = _statuses(accept)
        if stdin is not None and not (isinstance(stdin, str) and is_inside(stdin)):
            raise InputError("stdin names a file in the evaluation's folder, such as a template's")
        self._is_on_path = False
        #: Arguments that were made absolute, and how they were written.
        self.anchored: dict[str, str] = {}
        if shell:
            if not isinstance(command, str):
                raise InputError("with shell, give the command as one string")
            self.words, self.name = [command], os.path.basename([*command.split(), ""][0])
            return
        words = split_command(command, folder) if isinstance(command, str) else command
        words = [str(word).replace("{dir}", str(folder)) for word in words]
        if isinstance(command, str) and (
            used := _SHELL_WORDS.intersection(command.split()) & set(words)
        ):
            also = ", or name the file as stdin" * (used == {"<"})
            raise InputError(f"'{min(used)}' needs a shell; set shell to true{also}")
        self.words = anchor(words, folder, local)
        self._is_on_path = on_path(words[0]) is not None
        self.name = os.path.basename(words[0])
        pairs = zip(self.words[1:], words[1:], strict=True)
        self.anchored = {f: word for f, word in pairs if f != word and os.pathsep not in f}

    def portable_words(self) -> list[str]:
        """Without what differs from one machine or folder to the next."""
        own = str(self._folder)
        words = [w.replace(own, "").replace(os.sep, "/") if own in w else w for w in self.words]
        return words if self.shell else [self.name, *words[1:]]

    @property
    def forbidden_characters(self) -> str:
        """The characters that no value may hold on its way to this program."""
        return system.forbidden_characters(system.in_shell("")[0] if self.shell else self.words[0])

    def named_files(self) -> list[Path]:
        """The model's own files among its words."""
        if self.shell:
            own_file = rf"\{{dir\}}[/{re.escape(os.sep)}]([^\s;|&<>]+)"
            names = re.findall(own_file, self.portable_words()[0])
            return [self._folder / name for name in names]
        # An interpreter on PATH is not the model, and differs from machine to machine.
        values = [re.sub(r"^[\w-]+=", "", word) for word in self.words[self._is_on_path :]]
        return [Path(value) for value in values if Path(value).is_absolute()]

    def arguments(self, fill: Filling, appended: Sequence[str], made_in: Path | None) -> list[str]:
        """What is run. A file that an earlier step has `made_in` a folder is taken from there."""
        fill = replace(fill, forbidden=self.forbidden_characters)
        if self.shell:
            script = fill(self.words[0], quote=True)
            return system.in_shell(" ".join([script, *map(pasteable, appended)]))
        fresh = {
            full: word
            for full, word in self.anchored.items()
            if made_in and is_inside(word) and (made_in / word).is_file()
        }
        words = (fresh.get(word, word) for word in self.words)
        return [*(filled for word in words for filled in fill.words(word)), *appended]

    def run(self, arguments: list[str], folder: Path, environment: Mapping[str, str]) -> int:
        """The exit status. A shortage of the machine's is an OSError, and no design's fault."""
        stdin, started = folder / (self.stdin or DESIGN_FILE), time.monotonic()
        if not stdin.is_file():
            raise Failure(f"there is no {self.stdin} for stdin; name it as a template or in files")
        if objection := system.folder_objection(arguments[0], folder.absolute()):
            raise Failure(objection, blame="machine")
        streams = [folder / name for name in STREAMS]
        # Windows seeks a relative program in our own folder, not in the one that it is to run in.
        arguments = [str(folder.absolute() / arguments[0]), *arguments[1:]]
        try:
            status = run_captured(arguments, folder, stdin, streams, environment, MOST_PRINTED)
        except Flood:
            output = printed(folder)
            for stream in streams:
                os.truncate(stream, min(stream.stat().st_size, 1 << 20))
            raise Failure(
                f"the command printed more than the limit of {MOST_PRINTED >> 20} MiB and was "
                "ended; make it quieter, or send its output to a file",
                output,
            ) from None
        if (grace := (time.monotonic() - started) * _GRACE_SHARES[status != 0]) > 0.0005:
            time.sleep(min(grace, _LONGEST_GRACE))
        # Its scratch files may lie on another disk.
        if number := shortage_in(printed(folder), failed=status != 0):
            raise OSError(number, os.strerror(number), str(folder))
        return status


def _statuses(accept: object) -> list[int]:
    given: list[Any] = list(accept) if isinstance(accept, list | tuple) else [accept or 0]
    largest = system.LARGEST_STATUS
    if not all(type(status) is int and 0 <= status <= largest for status in given):
        raise InputError(f"accept lists exit statuses from 0 to {largest}, as in accept = [0, 1]")
    return sorted(set(given) or {0})


def step_options(steps: object, shared: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each step's keys; those that it does not give are the evaluator's."""
    if not isinstance(steps, list | tuple) or not steps:
        raise InputError('steps is a list of commands, as in ["mesh part.geo", "solve part.msh"]')
    for number, step in enumerate(steps, 1):
        own = step if isinstance(step, Mapping) else {"command": step}
        for key in own:
            if key not in _KEYS:
                raise InputError(f"step {number}: unknown key '{key}'; {suggest(key, _KEYS)}")
        if not isinstance(own.get("command"), str | list | tuple):
            raise InputError(f"step {number} needs a command, as a text or a list")
        if not isinstance(own.get("shell", False), bool):
            raise InputError(f"step {number}: shell must be true or false")
        yield {**shared, **own}
