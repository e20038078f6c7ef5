"""Users' commands, made to work from another folder."""

import itertools
import os
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.process import system


def split_command(command: str, folder: Path) -> list[str]:
    """A command's words, quoted as in a shell. The bare path of a program may hold spaces."""
    if os.path.isfile(folder / command):
        return [command]
    try:
        return system.split_words(command)
    except ValueError as error:
        raise InputError(
            f"cannot split the command {command!r}: {error}; check the quotes"
        ) from None


def pasteable(*words: object) -> str:
    """A command, or a part of one, as this system's shell takes it."""
    return " ".join(system.quote(str(word)) for word in words)


def _is_bare(word: str) -> bool:
    """Whether a word names no folder."""
    return os.path.basename(word) == word


def on_path(word: str) -> str | None:
    """The program of that name on PATH. Python goes by two names, and ours serves for either."""
    places = (Path(folder, word) for folder in os.get_exec_path()) if _is_bare(word) else ()
    found = next(filter(None, map(system.as_program, places)), None)
    if found is None and word in ("python", "python3"):
        return sys.executable
    return os.path.abspath(found) if found else None


def find_program(word: str, folder: Path) -> str:
    """The absolute path of a program on PATH or in a folder."""
    local = (folder / os.path.expanduser(word)).absolute()
    if found := on_path(word) or system.as_program(local):
        return str(found)
    if os.path.isfile(local):
        raise InputError(f"{local} is not executable; {system.NOT_A_PROGRAM}")
    where = f"on PATH or in {folder.absolute()}" if _is_bare(word) else "at that path"
    raise InputError(f"there is no program '{word}' {where}; check its name")


def anchor(words: Sequence[str], folder: Path, leave: Collection[str] = ()) -> list[str]:
    """The command with its program, and arguments that name files in `folder`, made absolute.

    The paths in `leave`, and all below them, stay relative.
    """
    if not words:
        raise InputError("the command is empty; name a program")

    def is_left(word: str) -> bool:
        path = Path(os.path.normpath(word))
        return ".." not in path.parts and any(map(path.is_relative_to, leave))

    program = words[0]
    if is_left(program) and not on_path(program):
        anchored = [os.path.join(".", os.path.normpath(program))]
    else:
        anchored = [find_program(program, folder)]
    for before, word in itertools.pairwise(words):
        path = folder.absolute() / word
        if before in ("-cp", "-classpath"):
            word = os.pathsep.join(str(folder.absolute() / p) for p in word.split(os.pathsep))
        elif not is_left(word) and (
            os.path.isfile(path) or (not _is_bare(word) and os.path.isdir(path))
        ):
            word = str(path)
        anchored.append(word)
    return anchored
