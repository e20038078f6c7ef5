"""An external program as the evaluator."""

import copy
import hashlib
import json
import os
import re
import time
from collections.abc import Collection, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from pisa_models.designs import Design
from pisa_models.simulators.fields import DEFAULT_WIDTH, NARROWEST, Field
from pisa_models.simulators.inputs import Inputs
from pisa_models.simulators.outputs import Outputs
from pisa_models.simulators.placeholders import Filling, Placeholder, placeholders
from pisa_models.simulators.reading.rule import check_pattern
from pisa_models.simulators.steps import DESIGN_FILE, Step, step_options
from pisa_models.simulators.streams import STREAMS, error_line, join_steps, matching_line
from pisa_models.simulators.streams import printed as printed
from pisa_models.workers.pool import Failure
from pisa_support.errors import EntryError, FileHeld, InputError, describe
from pisa_support.process import system
from pisa_support.process.room import require_room
from pisa_support.process.scratch import remove_folder
from pisa_support.retrying import remove, when_free

#: While a problem file is loaded, its folder.
DEFAULT_FOLDER = ContextVar("folder", default=".")
#: Where `pisa try` finds each step's arguments, and then its status and seconds.
TRACE_FILE = ".pisa-steps.jsonl"


class Command:
    """A program, or several `steps`, run once per design in a new folder of its own.

    `{name}` or `{name:.6f}` in a command or in a `template` file stands for a variable or a derived
    value, `{dir}` for `folder`, against which relative paths are resolved, and `{seed}` for the
    evaluation's seed. A real number without a format takes at most `width` characters. The design
    is also in `design.json`, which is the standard input unless `stdin` names another file. If
    nothing mentions a variable and `input` is not "json", the values are appended as arguments.

    The answer is read from standard output, or from the file `output`. `outputs` says where those
    are that their names do not find, as a problem file's [outputs] does; `patterns` gives regular
    expressions for them, and `extras` names more values to log. An exit status that is not in
    `accept` fails the evaluation, as does any line that matches `fail_on`. `files` are copied into
    the folder, which is deleted after a success unless `keep` is set.
    """

    def __init__(
        self,
        command: str | Sequence[str] | None = None,
        *,
        steps: Sequence[str | Sequence[str] | Mapping[str, Any]] | None = None,
        input: str = "arguments",
        template: str | Sequence[str] | None = None,
        width: int = DEFAULT_WIDTH,
        stdin: str | None = None,
        env: Mapping[str, str | float] | None = None,
        output: str | None = None,
        outputs: Mapping[str, Mapping[str, Any]] | None = None,
        patterns: Mapping[str, str] | None = None,
        extras: Sequence[str] = (),
        accept: int | Sequence[int] | None = None,
        fail_on: str | None = None,
        files: Sequence[str] = (),
        shell: bool = False,
        keep: bool = False,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        self._folder = Path(folder or DEFAULT_FOLDER.get()).absolute()
        templates = template if isinstance(template, list | tuple) else ()
        if not all(isinstance(name, str | os.PathLike) for name in (*extras, *files, *templates)):
            raise InputError("extras, files and several templates must be lists of names in quotes")
        if input not in ("arguments", "json"):
            raise InputError(f"input is 'arguments' or 'json', not {input!r}")
        if (command is None) == (steps is None):
            raise InputError("give either a command or steps")
        if type(width) is not int or not NARROWEST <= width <= 100:
            raise EntryError(
                "width", f"give a number of characters from {NARROWEST} to 100", "evaluator"
            )
        self._json, self._width, self.keep, self.traces = input == "json", width, keep, False
        self._env, self._fail_on = _environment(env or {}), _failure_pattern(fail_on)
        self._former = output, dict(patterns or {})
        self.inputs = Inputs(self._folder, files, template)
        self.outputs = Outputs(output, patterns or {}, extras, outputs or {})
        local = [DESIGN_FILE, *self.inputs.places(), *self.outputs.files()]
        shared = {"shell": shell, "stdin": stdin, "accept": accept}
        self._steps = [
            Step(self._folder, local, **options)
            for options in step_options([{"command": command}] if steps is None else steps, shared)
        ]
        self._appended: list[str] = []

    def _texts(self) -> list[str]:
        words = [word for step in self._steps for word in step.words]
        return [*words, *self._env.values(), *(t.text for t in self.inputs.templates)]

    def placeholders(self, names: Collection[str]) -> list[Placeholder]:
        """Each different way in which one of these names is written."""
        found = [p for text in self._texts() for p in placeholders(text, names, self._width)]
        field = Field(default_width=self._width)
        found += [Placeholder(f"{{{name}}}", name, None, field) for name in self._appended]
        return list(dict.fromkeys(found))

    def bound_to(
        self,
        variables: Collection[str],
        outputs: list[str],
        reached: Collection[str] = (),
        optional: Collection[str] = (),
    ) -> Self:
        """A copy for one problem, after checking that every variable reaches the program.

        Some are `reached` through derived values, and the `optional` ones need not get there.
        """
        used = {found.name for found in self.placeholders(variables)} | set(reached)
        missing = [name for name in variables if name not in used and name not in optional]
        if "dir" in variables:
            raise InputError("{dir} is the problem's folder; give the variable 'dir' another name")
        bound = copy.copy(self)
        bound.outputs = copy.copy(self.outputs)
        bound.outputs.required = outputs
        if not (used or self._json or self.inputs.templates or len(self._steps) > 1):
            bound._appended = list(variables)
        words = [word for step in self._steps for word in step.words]
        mistyped = any(re.fullmatch(r"(-[\w-]+=)?\{(?!seed\})\w+\}", word) for word in words)
        if missing and not self._json and (mistyped or not bound._appended):
            raise InputError(
                f"{{{missing[0]}}} appears in neither the command nor the template; add it, or "
                "set input to 'json'"
            )
        return bound

    @property
    def takes(self) -> str:
        """How it gets the variables: by "names", or by "positions"."""
        return "positions" if self._appended else "names"

    @property
    def reads_json(self) -> bool:
        """Whether the program is known to take its values from the design's file."""
        return self._json or any(DESIGN_FILE in text for text in self._texts())

    def files(self) -> list[Path]:
        """The model's own, which each evaluation reads anew."""
        return [*(f for step in self._steps for f in step.named_files()), *self.inputs.sources()]

    def fingerprint(self) -> str:
        """Changes with the command, the template and the model's own files, but not their place."""
        (first, *later), templates = self._steps, self.inputs.templates
        known = first.portable_words(), templates[0] if templates else None, *self._former
        digest = hashlib.sha256(repr(known).encode())
        # What a problem file could not say at first counts only where it is said.
        further = [
            [step.portable_words() for step in later],
            templates[1:],
            [
                (k, s.stdin, s.accept)
                for k, s in enumerate(self._steps)
                if s.stdin or s.accept != [0]
            ],
            self.outputs.settings,
            self._env,
            self._fail_on,
            self._width - DEFAULT_WIDTH,
        ]
        digest.update(repr(further).encode() if any(further) else b"")
        for file in self.files():
            if file.is_file():
                with file.open("rb") as content:
                    digest.update(hashlib.file_digest(content, "sha256").digest())
        return digest.hexdigest()

    def _prepare(self, design: Design, values: Design, seed: int, folder: Path) -> Filling:
        # No answer of an earlier attempt, or of a run by hand, must be taken for this one's.
        _make_empty(folder)
        require_room(folder)
        self.inputs.copy_to(folder)
        for name in (*self.outputs.files(), *STREAMS):
            remove(folder / name)
        (folder / DESIGN_FILE).write_text(json.dumps(values | design) + "\n", newline="")
        own = {"dir": str(self._folder), "seed": seed}
        fill = Filling(own | values, self._width, "seed" not in values)
        self.inputs.write_templates(folder, fill)
        return fill

    def __call__(self, design: Design, values: Design, seed: int, folder: Path) -> dict[str, Any]:
        """One design's outputs. `values` are what its placeholders stand for."""
        fill = self._prepare(design, values, seed, folder)
        for_all = replace(fill, forbidden="".join(s.forbidden_characters for s in self._steps))
        environment = {name: for_all(value) for name, value in self._env.items()}
        appended = [word for name in self._appended for word in for_all.value_words(name)]
        ends = [0] * len(STREAMS)
        for number, step in enumerate(self._steps):
            arguments = step.arguments(fill, appended, folder if number else None)
            self._trace(folder, {"arguments": arguments, "stdin": step.stdin, "env": environment})
            before, started = self._stamps(step), time.monotonic()
            status = step.run(arguments, folder, environment)
            self._trace(folder, {"status": status, "seconds": time.monotonic() - started})
            if written := [
                path for path, stamp in self._stamps(step).items() if before[path] != stamp
            ]:
                raise Failure(
                    f"step {number + 1} wrote to {written[0]}, which all evaluations share; "
                    "delete that left-over, and each gets its own"
                )
            if len(self._steps) > 1:
                ends = join_steps(folder, ends, is_last=step is self._steps[-1])
            self._check(step, status, folder)
        return self.outputs.read(folder)

    def _stamps(self, step: Step) -> dict[str, int]:
        """Of the problem's files that a step names, which may be left from a run by hand."""
        paths = step.anchored if len(self._steps) > 1 else ()
        return {path: os.stat(path).st_mtime_ns if os.path.isfile(path) else 0 for path in paths}

    def _trace(self, folder: Path, entry: Mapping[str, Any]) -> None:
        if self.traces:
            with (folder / TRACE_FILE).open("a") as file:
                file.write(json.dumps(entry) + "\n")

    def _check(self, step: Step, status: int, folder: Path) -> None:
        files, number = self.outputs.files(), self._steps.index(step) + 1
        who = f"step {number} ({step.name})"
        who = who if len(self._steps) > 1 else "the command"
        if system.is_from_outside(status):
            raise Failure(f"{who} {system.describe_exit(status)}", printed(folder), "signal")
        marked = matching_line(folder, files, self._fail_on) if self._fail_on else None
        if status not in step.accept:
            reason = f"{who} {system.describe_exit(status)}"
            line = marked or error_line(folder, files, or_last=True)
            reason += f', and said "{line}"' if line else ""
            if 0 < status < 128 and number == len(self._steps) and self._has_answered(folder):
                accept = sorted({*step.accept, status})
                reason += (
                    f". It gave every output, so if that status is normal, set accept = {accept}"
                )
            raise Failure(reason, printed(folder))
        if marked is not None:
            raise Failure(f'{who} said "{marked}", which matches fail_on', printed(folder))

    def _has_answered(self, folder: Path) -> bool:
        try:
            values = self.outputs.read(folder)
        except Failure:
            return False
        return all(isinstance(values.get(name), float) for name in self.outputs.required)

    def explained(self, error: str, folder: Path, output: str = "") -> str:
        """Why an output is of no use, with the program's own error line if there is one."""
        line = error_line(folder, self.outputs.files(), output)
        return f'{error}; the program said "{line}"' if line and line not in error else error


def _make_empty(folder: Path) -> None:
    try:
        remove_folder(folder)
        if folder.exists():
            # NFS keeps a file that someone has open, as `.nfsXXXX`. Its folder can still be moved.
            for earlier in folder.parent.glob(".discarded-*"):
                remove_folder(earlier)
            aside = folder.with_name(f".discarded-{os.urandom(4).hex()}")
            when_free(lambda: folder.rename(aside), folder)
        folder.mkdir(parents=True)
    except OSError as error:
        hint = "; close what is open in it" * (folder.exists() and not isinstance(error, FileHeld))
        reason = f"cannot make the evaluation's folder afresh: {describe(error)}{hint}"
        raise Failure(reason, blame="machine") from None


def _environment(given: Mapping[str, Any]) -> dict[str, str]:
    for name, value in given.items():
        is_plain = type(value) in (str, int, float) and "\0" not in str(value)
        if not (re.fullmatch(r"[^=\0]+", name) and is_plain):
            raise EntryError("env", f"{name} needs a text or a number as its value", "evaluator")
    return {name: str(value) for name, value in given.items()}


def _failure_pattern(pattern: str | None) -> str | None:
    try:
        if pattern is not None:
            check_pattern(pattern, groups=None)
            if re.search(pattern, ""):
                raise InputError(
                    "this pattern matches every text; give the words that mark a failure"
                )
    except InputError as error:
        raise EntryError("fail_on", f"{error} (write \\* for a star)", "evaluator") from None
    return pattern
