"""An external program as the evaluator."""

import copy
import hashlib
import json
import os
import re
import shlex
import shutil
import time
from collections.abc import Collection, Mapping, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from pisa_models.designs import Design, as_cell
from pisa_models.simulators.answers import read_answer
from pisa_models.simulators.inputs import Inputs
from pisa_models.workers.pool import OUTPUT_KEPT, Failure
from pisa_support.errors import InputError
from pisa_support.process.capture import run_captured
from pisa_support.process.children import describe_exit
from pisa_support.process.commands import anchor, split_command
from pisa_support.process.room import require_room, shortage_in
from pisa_support.process.signals import is_from_outside
from pisa_support.text.decoding import decode

_PLACEHOLDER = re.compile(r"\{([^{}:]+)(?::([^{}]*))?\}")
_ANSWER_BYTES = 1 << 24
# A shutdown signals every process, and a simulator may answer by exiting with half a result. We
# wait for a share of its time, more after a failure, so that the signal has reached us too.
_GRACE_SHARES, _LONGEST_GRACE = (0.01, 0.1), 0.5
_SHELL_WORDS = {"|", ">", ">>", "<", "&&", "2>&1"}
#: While a problem file is loaded, its folder.
DEFAULT_FOLDER = ContextVar("folder", default=".")


class Command:
    """A program that runs once per design, in a new folder of its own.

    `{name}` or `{name:.6f}` in the command or in the `template` file stands for a variable, and
    `{dir}` for `folder`, against which relative paths are resolved, and `{seed}` for the
    evaluation's seed. The design is also in
    `design.json` and on standard input. If nothing mentions a variable and `input` is not
    "json", the values are appended as arguments.

    The answer is read from standard output, or from the file `output`; `patterns` gives regular
    expressions for outputs that are hard to find, and `extras` names more values to log. `files`
    are copied into the folder, which is deleted after a success unless `keep` is set.
    """

    def __init__(
        self,
        command: str | Sequence[str],
        *,
        input: str = "arguments",
        template: str | None = None,
        output: str | None = None,
        patterns: Mapping[str, str] | None = None,
        extras: Sequence[str] = (),
        files: Sequence[str] = (),
        shell: bool = False,
        keep: bool = False,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        self._folder = Path(folder or DEFAULT_FOLDER.get()).absolute()
        if not all(isinstance(name, str | os.PathLike) for name in (*extras, *files)):
            raise InputError("extras and files must be lists of names in quotes")
        self._output, self._shell, self.keep = output, shell, keep
        self._patterns = dict(patterns or {})
        self._extras = [*extras, *self._patterns]
        self._json = input == "json"
        if input not in ("arguments", "json"):
            raise InputError(f"input is 'arguments' or 'json', not {input!r}")
        if output is not None and (os.path.isabs(output) or ".." in Path(output).parts):
            raise InputError("output must be inside the evaluation's folder; give a relative name")
        self._inputs = Inputs(self._folder, files, template)
        for name, pattern in self._patterns.items():
            _check_pattern(name, pattern)
        self._is_on_path = False
        if shell:
            if not isinstance(command, str):
                raise InputError("with shell, give the command as one string")
            self._words = [command]
        else:
            words = split_command(command, self._folder) if isinstance(command, str) else command
            words = [str(word).replace("{dir}", str(self._folder)) for word in words]
            if isinstance(command, str) and (
                used := _SHELL_WORDS.intersection(command.split()) & set(words)
            ):
                raise InputError(f"'{min(used)}' needs a shell; set shell to true")
            self._is_on_path = (
                bool(words) and shutil.which(words[0]) is not None and "/" not in words[0]
            )
            local = ["design.json", *self._inputs.places(), *([output] if output else [])]
            self._words = anchor(words, self._folder, local)
        self._required: list[str] = []
        self._append = False

    def bound_to(self, variables: Collection[str], outputs: list[str]) -> Self:
        """A copy for one problem, after checking that every variable reaches the program."""
        template = self._inputs.template
        texts = [*self._words, template.text if template else ""]
        used = {match[1] for text in texts for match in _PLACEHOLDER.finditer(text)}
        missing = [name for name in variables if name not in used]
        if "dir" in variables:
            raise InputError("{dir} is the problem's folder; give the variable 'dir' another name")
        bound = copy.copy(self)
        bound._required = outputs
        bound._append = len(missing) == len(variables) and not self._json and not template
        mistyped = any(re.fullmatch(r"(-[\w-]+=)?\{(?!seed\})\w+\}", word) for word in self._words)
        if missing and not self._json and (mistyped or not bound._append):
            raise InputError(
                f"{{{missing[0]}}} appears in neither the command nor the template; add it, or "
                "set input to 'json'"
            )
        return bound

    def fingerprint(self) -> str:
        """Changes with the command, the template and the model's own files, but not their place."""
        here = str(self._folder)
        words = [word.replace(here, "") for word in self._words]
        words[0] = words[0] if self._shell else os.path.basename(words[0])
        digest = hashlib.sha256(
            repr((words, self._inputs.template, self._output, self._patterns)).encode()
        )
        # An interpreter on PATH is not the model, and differs from machine to machine.
        values = [re.sub(r"^[\w-]+=", "", word) for word in self._words[self._is_on_path :]]
        named = [Path(value) for value in values if value.startswith("/")]
        if self._shell:
            named = [self._folder / name for name in re.findall(r"\{dir\}/([^\s;|&<>]+)", words[0])]
        for file in [*named, *self._inputs.sources()]:
            if file.is_file():
                with file.open("rb") as content:
                    digest.update(hashlib.file_digest(content, "sha256").digest())
        return digest.hexdigest()

    def _fill(self, text: str, design: Design, seed: int, quote: bool = False) -> str:
        values = {"dir": self._folder, "seed": seed, **design}

        def value(match: re.Match[str]) -> str:
            # ${seed} is a script's own variable.
            is_theirs = (
                match[1] == "seed" and "seed" not in design and text.endswith("$", 0, match.start())
            )
            if match[1] not in values or is_theirs:
                return match[0]
            filled = format(as_cell(values[match[1]]), match[2] or "")
            return shlex.quote(filled) if quote else filled

        return _PLACEHOLDER.sub(value, text)

    def _prepare(self, design: Design, seed: int, folder: Path) -> list[str]:
        # No answer of an earlier attempt, or of a run by hand, must be taken for this one's.
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        require_room(folder)
        self._inputs.copy_to(folder)
        if self._output:
            (folder / self._output).unlink(missing_ok=True)
        (folder / "design.json").write_text(json.dumps(design) + "\n")
        self._inputs.write_template(folder, lambda text: self._fill(text, design, seed))
        appended = [str(as_cell(value)) for value in design.values()] if self._append else []
        if self._shell:
            script = self._fill(self._words[0], design, seed, quote=True)
            return ["/bin/sh", "-c", " ".join([script, *map(shlex.quote, appended)])]
        return [*(self._fill(word, design, seed) for word in self._words), *appended]

    def __call__(
        self, designs: Sequence[Design], seeds: Sequence[int], folder: Path
    ) -> list[dict[str, Any]]:
        arguments, started = self._prepare(designs[0], seeds[0], folder), time.monotonic()
        streams = folder / "stdout.txt", folder / "stderr.txt"
        status = run_captured(arguments, folder, folder / "design.json", streams)
        if (grace := (time.monotonic() - started) * _GRACE_SHARES[status != 0]) > 0.0005:
            time.sleep(min(grace, _LONGEST_GRACE))
        # Its scratch files may lie on another disk.
        if number := shortage_in(output := printed(folder), failed=status != 0):
            raise OSError(number, os.strerror(number), str(folder))
        if status:
            reason = f"the command {describe_exit(status)}"
            raise Failure(reason, output, signalled=is_from_outside(status))
        source = folder / (self._output or "stdout.txt")
        if not source.is_file():
            raise Failure(f"the command did not write {self._output}", output)
        text = decode(_tail(source, _ANSWER_BYTES), source)
        return [read_answer(text, self._required, self._extras, self._patterns)]


def printed(folder: Path) -> str:
    """The end of what a command printed in its folder."""
    streams = [folder / "stdout.txt", folder / "stderr.txt"]
    tails = [_tail(path, OUTPUT_KEPT // 2) for path in streams if path.is_file()]
    return b"".join(tails).decode(errors="replace")


def _tail(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0))
        data = file.read()
    # Stray zero bytes are chatter, except in UTF-16.
    return data if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data.replace(b"\0", b"")


def _check_pattern(name: str, pattern: str) -> None:
    try:
        groups = re.compile(pattern).groups
    except (re.error, TypeError) as error:
        raise InputError(f"the pattern for '{name}' is not a regular expression: {error}") from None
    if groups != 1:
        raise InputError(f"the pattern for '{name}' needs exactly one group, around the number")
