"""Faults in the named entries of a problem."""

from typing import Any

from pisa_support.errors import InputError


class EntryError(InputError):
    """A fault in one named entry, which a problem file can trace to its line."""

    def __init__(self, name: str, message: object, section: str = "") -> None:
        super().__init__(f"'{name}': {message}")
        self.name, self.section = name, section

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self),)
