"""Errors that are shown to the user as a message, and the exit status of each."""

import errno
import os
from collections.abc import Iterable


class PisaError(Exception):
    """The run cannot go on."""

    exit_status = 1


class InputError(PisaError):
    """The user's command, parameters or files are wrong."""

    exit_status = 2


class EntryError(InputError):
    """A fault in one named entry, which a problem file can trace to its line."""

    def __init__(self, name: str, message: object, section: str = "") -> None:
        super().__init__(f"'{name}': {message}")
        self.name, self.section = name, section

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class ChangedModel(PisaError):
    """A log holds results that the model would not give again."""

    def __init__(self, message: str, only_code: bool = False) -> None:
        super().__init__(message)
        #: It would be given the same inputs, so the user may vouch for the results.
        self.only_code = only_code

    def __reduce__(self) -> tuple[type["ChangedModel"], tuple[str, bool]]:
        return type(self), (str(self), self.only_code)


class PartnerError(PisaError):
    """The other half broke the protocol, died or fell silent."""


class FileHeld(OSError):
    """Another program keeps a file open, so that Windows or SMB lets no one else have it."""


_REMEDIES = {
    errno.ENOSPC: "the disk is full; free some space or use another folder",
    errno.EDQUOT: "the disk quota is used up; free some space or use another folder",
    errno.EFBIG: "a file reached the limit on its size; raise it with ulimit -f",
    errno.EMFILE: "too many open files; raise ulimit -n, or have the model close its files",
    errno.ENFILE: "the system has too many open files; use fewer workers",
    errno.EROFS: "the folder is read-only; use a folder you can write to",
    errno.EACCES: "permission denied; the folder or file is read-only or belongs to someone else",
    errno.ENOENT: "no such file or folder; check the path",
    errno.EISDIR: "this is a folder; name a file",
}


def _is_own_folder(path: object) -> bool:
    rights = os.R_OK | os.W_OK | os.X_OK
    return isinstance(path, str | os.PathLike) and os.path.isdir(path) and os.access(path, rights)


def describe(error: BaseException) -> str:
    """One message for the user, with the remedy for common operating-system errors."""
    if isinstance(error, OSError):
        # Windows refuses a folder that is opened as a file with the same error as any other.
        is_folder = error.errno == errno.EACCES and _is_own_folder(error.filename)
        number = errno.EISDIR if is_folder else error.errno
        cause = _REMEDIES.get(number or 0, error.strerror or str(error))
        return f"{error.filename}: {cause}" if error.filename else cause
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller population or fewer variables"
    if isinstance(error, PisaError):
        return str(error)
    return f"{type(error).__name__}: {error}"


def with_path(error: OSError, path: object) -> OSError:
    """The same error about the file that the user knows; a failed write names none by itself."""
    kind = FileHeld if isinstance(error, FileHeld) else OSError
    return kind(error.errno, error.strerror, str(path))


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a misspelt name: the nearest valid one, then all of them."""
    import difflib

    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.3)
    question = f"did you mean '{names[nearest[0]]}'? " if nearest else ""
    return f"{question}Valid: {', '.join(names.values())}"
