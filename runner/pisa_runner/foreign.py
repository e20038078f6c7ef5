"""Preparing a third party's command and its parameters."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from pisa_protocol.errors import InputError, suggest
from pisa_protocol.modules import Role
from pisa_protocol.process.commands import anchor, find_program, split_command
from pisa_protocol.text.decoding import read_text
from pisa_protocol.text.settings import Setting
from pisa_runner.sides import Foreign

_SSH_OPTIONS_WITH_VALUE = "BbcDEeFIiJLlmOoPpQRSWw"
_ENTRY = re.compile(r"^[ \t]*([^\s=]+)([ \t=]+)(\S.*?)[ \t]*$", re.MULTILINE)


def _ssh_command_start(words: Sequence[str]) -> int | None:
    """Where the remote command begins, if this is an ssh call."""
    if os.path.basename(words[0]) != "ssh":
        return None
    place = 1
    while place < len(words) and words[place].startswith("-"):
        takes_next = re.fullmatch(
            rf"-[^{_SSH_OPTIONS_WITH_VALUE}]*[{_SSH_OPTIONS_WITH_VALUE}]", words[place]
        )
        place += 2 if takes_next else 1
    return place + 1


def resolve_command(command: str, folder: Path) -> list[str]:
    """The command's words, fit to run from another folder."""
    words = split_command(command, folder)
    start = _ssh_command_start(words) if words else None
    if start is None:
        return anchor(words, folder)
    if start >= len(words):
        raise InputError(f"{command!r} names no remote program; write ssh HOST PROGRAM")
    return [*anchor(words[: start - 1], folder), *words[start - 1 :]]


def in_folder(words: list[str], folder: Path) -> list[str]:
    """ssh starts in the remote home, so change to the run's folder unless the user does."""
    start = _ssh_command_start(words)
    if start is None:
        return words
    change = [f"cd {shlex.quote(str(folder.absolute()))} &&"] * (words[start].split()[:1] != ["cd"])
    # With a terminal, the remote program is hung up on when ssh is killed.
    return [words[0], "-tt", *words[1:start], *change, *words[start:]]


def looks_like_command(text: str, folder: Path) -> bool:
    """Whether an unknown name is meant as a command, and not a misspelt module."""
    if re.search(r"[\s/]", text.strip()):
        return True
    try:
        find_program(text, folder)
    except InputError:
        return os.path.isfile(folder / text)
    return True


def has_key(parameters: str, key: str) -> bool:
    """Whether a parameter text has a line for this key."""
    return any(match[1].lower() == key.lower() for match in _ENTRY.finditer(parameters))


def with_value(parameters: str, key: str, value: str) -> str:
    """The text with one value replaced in place, since the originals read by position."""
    if not has_key(parameters, key):
        return f"{parameters.rstrip()}\n{key} {value}\n".lstrip()
    return _ENTRY.sub(
        lambda m: m[1] + m[2] + value if m[1].lower() == key.lower() else m[0], parameters
    )


def make_foreign(
    role: Role,
    command: str,
    file: Path | None,
    settings: Sequence[Setting],
    options: dict[str, str],
    folder: Path,
    *,
    runs_here: bool = True,
) -> Foreign:
    """`options` apply only where the file has their key; `settings` must find theirs."""
    words = resolve_command(command, folder) if runs_here else split_command(command, folder)
    beside = folder / (words[0] + "_param.txt")
    file = file or (beside if beside.is_file() else None)
    text = read_text(file) if file else "seed 1\n"
    for key, value, origin, _ in settings:
        if file and not has_key(text, key):
            keys = [match[1] for match in _ENTRY.finditer(text)]
            raise InputError(f"{origin}: {file} has no key '{key}'; {suggest(key, keys)}")
        text = with_value(text, key, value)
    for key, value in options.items():
        if has_key(text, key):
            text = with_value(text, key, value)
    inputs = {}
    for key, _, value in _ENTRY.findall(text):
        places = [folder / value, *([file.parent / value] if file else [])]
        if key.lower() == "outputfile":
            # Inside the run's folder, where no earlier result is overwritten.
            text = with_value(text, key, os.path.basename(value))
        elif source := next(filter(os.path.isfile, places), None):
            name = re.sub(r"[^\w.-]", "_", source.name)
            inputs[name] = str(source.absolute())
            text = with_value(text, key, name)
    return Foreign(command, role, words, text, inputs)
