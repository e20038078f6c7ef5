"""Users' commands, made to work from another folder."""

import itertools
import os
import shlex
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path

from pisa_support.errors import InputError


def split_command(command: str, folder: Path) -> list[str]:
    """A command's words, quoted as in a shell. The bare path of a program may hold spaces."""
    if os.path.isfile(folder / command):
        return [command]
    try:
        return shlex.split(command)
    except ValueError as error:
        raise InputError(
            f"cannot split the command {command!r}: {error}; check the quotes"
        ) from None


def find_program(word: str, folder: Path) -> str:
    """The absolute path of a program on PATH or in a folder."""
    local = (folder / os.path.expanduser(word)).absolute()
    if "/" not in word and (found := shutil.which(word)):
        return os.path.abspath(found)
    if not os.path.isfile(local):
        where = "at that path" if "/" in word else f"on PATH or in {folder.absolute()}"
        raise InputError(f"there is no program '{word}' {where}; check its name")
    if not os.access(local, os.X_OK):
        raise InputError(f"{local} is not executable; run chmod +x on it, or name its interpreter")
    return str(local)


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
    if is_left(program) and ("/" in program or not shutil.which(program)):
        anchored = [os.path.join(".", os.path.normpath(program))]
    else:
        anchored = [find_program(program, folder)]
    for before, word in itertools.pairwise(words):
        path = folder.absolute() / word
        if before in ("-cp", "-classpath"):
            word = ":".join(str(folder.absolute() / part) for part in word.split(":"))
        elif not is_left(word) and (os.path.isfile(path) or ("/" in word and os.path.isdir(path))):
            word = str(path)
        anchored.append(word)
    return anchored
