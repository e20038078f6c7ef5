"""Errors that the launcher treats specially."""

from typing import Any

from pisa_support.errors import PisaError


class ChangedModel(PisaError):
    """A log was made with another model, or for another problem."""

    def __init__(self, message: str, only_code: bool = False) -> None:
        super().__init__(message)
        #: The problem is the same, so the user may vouch for the results.
        self.only_code = only_code

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.only_code)
