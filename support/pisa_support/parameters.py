"""Parameters, declared once: parsing, help and the reference docs all come from here.

A parameter is declared in the body of an `Options` class, and read as a typed attribute:

    class Mutation(Options):
        eta = real("eta", 20.0, "distribution index")

    Mutation(values).eta  # a float, to mypy too
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, Self, TypeVar, cast, overload

from pisa_support.errors import InputError, suggest
from pisa_support.text.decoding import to_number
from pisa_support.text.settings import Setting, format_value

#: Checked values by key, as they are passed along and stored.
Values = dict[str, Any]

T = TypeVar("T")


@dataclass(frozen=True)
class Parameter(Generic[T]):
    """One key. `parse` raises ValueError with a hint; a default of None means 'not set'."""

    name: str
    default: T
    help: str
    accepts: str
    parse: Callable[[Setting], T]

    @overload
    def __get__(self, options: None, owner: type) -> Self: ...
    @overload
    def __get__(self, options: "Options", owner: type) -> T: ...
    def __get__(self, options: "Options | None", owner: type) -> Any:
        return self if options is None else options.values[self.name]

    def get(self, values: Values) -> T:
        """Its value, or its default among the values of a module that lacks it."""
        return cast(T, values.get(self.name, self.default))

    def read(self, setting: Setting) -> T:
        """The value of a setting, or an error that says what is accepted."""
        if self.default is None and setting.text.lower() in ("none", "auto"):
            return self.default
        try:
            return self.parse(setting)
        except ValueError as hint:
            raise InputError(
                f"{setting.origin}: '{self.name}' must be {self.accepts}, not '{setting.text}'"
                + (f"; {hint}" if str(hint) else "")
            ) from None

    def describe(self) -> str:
        """One line for `--help` and `pisa list`."""
        return f"{self.help} [{self.accepts}; default {format_value(self.default)}]"


class Options:
    """A typed view of values. Subclasses declare parameters as class attributes."""

    def __init__(self, values: Values) -> None:
        self.values = values


def declared(*classes: type[Options]) -> tuple[Parameter[Any], ...]:
    """The classes' parameters, each key once; a subclass's come before those it inherits."""
    found: dict[str, Parameter[Any]] = {}
    for owner in (owner for options in classes for owner in options.__mro__):
        for value in vars(owner).values():
            if isinstance(value, Parameter):
                found.setdefault(value.name, value)
    return tuple(found.values())


def resolve(parameters: Sequence[Parameter[Any]], settings: Iterable[Setting]) -> Values:
    """Every parameter's value: its default, or the last setting that names it."""
    declared = {parameter.name.lower(): parameter for parameter in parameters}
    values = {parameter.name: parameter.default for parameter in parameters}
    for setting in settings:
        parameter = declared.get(setting.key.lower())
        if parameter is None:
            raise InputError(
                f"{setting.origin}: unknown key '{setting.key}'; {suggest(setting.key, values)}"
            )
        values[parameter.name] = parameter.read(setting)
    return values


def _number(text: str, low: float, high: float, above: bool = False) -> float:
    value = to_number(text)
    if value is None and re.search(r"[0-9],[0-9]", text):
        raise ValueError("use a point for a decimal comma, and no thousands separator")
    if value is None or math.isinf(value) or not low <= value <= high or (above and value == low):
        raise ValueError
    return value


def _range(low: float, high: float, above: bool) -> str:
    if high < math.inf:
        return f" above {low:g} up to {high:g}" if above else f" from {low:g} to {high:g}"
    return "" if low == -math.inf else f" {'above' if above else 'from'} {low:g}"


@overload
def integer(name: str, default: int, help: str, low: int, high: int = ...) -> Parameter[int]: ...
@overload
def integer(
    name: str, default: None, help: str, low: int, high: int = ...
) -> Parameter[int | None]: ...
def integer(
    name: str, default: int | None, help: str, low: int, high: int = 10**9
) -> Parameter[Any]:
    """A whole number in a closed range."""

    def parse(setting: Setting) -> int:
        if re.fullmatch(r"[0-9]+\.[0-9]{3}", setting.text):
            raise ValueError("write it without a point")
        plain = re.fullmatch(r"[-+]?[0-9]{1,30}", setting.text)
        value = int(setting.text) if plain else _number(setting.text, low, high)
        if value != int(value) or not low <= value <= high:
            raise ValueError
        return int(value)

    return Parameter(name, default, help, f"an integer from {low} to {high}", parse)


@overload
def real(
    name: str, default: float, help: str, low: float = ..., high: float = ..., *, above: bool = ...
) -> Parameter[float]: ...
@overload
def real(
    name: str, default: None, help: str, low: float = ..., high: float = ..., *, above: bool = ...
) -> Parameter[float | None]: ...
def real(
    name: str,
    default: float | None,
    help: str,
    low: float = 0.0,
    high: float = math.inf,
    *,
    above: bool = False,
) -> Parameter[Any]:
    """A finite number; with `above`, the lower limit itself is refused."""
    accepts = "a number" + _range(low, high, above)
    return Parameter(name, default, help, accepts, lambda s: _number(s.text, low, high, above))


def reals(
    name: str, help: str, low: float = -math.inf, *, above: bool = False
) -> Parameter[list[float] | None]:
    """One number, or one for each objective."""

    def parse(setting: Setting) -> list[float]:
        # A bare comma separates only where every number has a point, so 0,5 is never two.
        parts = setting.text.split(",")
        separator = r"[\s;,]+" if all("." in part for part in parts) else r",?\s+|;\s*"
        return [_number(word, low, math.inf, above) for word in re.split(separator, setting.text)]

    accepts = f"one number{_range(low, math.inf, above)}, or one per objective"
    return Parameter(name, None, help, accepts, parse)


@overload
def choice(name: str, default: str, help: str, options: Sequence[str]) -> Parameter[str]: ...
@overload
def choice(
    name: str, default: None, help: str, options: Sequence[str]
) -> Parameter[str | None]: ...
def choice(name: str, default: str | None, help: str, options: Sequence[str]) -> Parameter[Any]:
    """One of a few words, in any letter case."""
    known = {option.lower(): option for option in options}

    def parse(setting: Setting) -> str:
        if setting.text.lower() not in known:
            raise ValueError
        return known[setting.text.lower()]

    return Parameter(name, default, help, "one of " + ", ".join(options), parse)


def switch(name: str, default: bool, help: str) -> Parameter[bool]:
    """On or off."""

    def parse(setting: Setting) -> bool:
        word = setting.text.lower()
        if word not in ("1", "on", "yes", "true", "0", "off", "no", "false"):
            raise ValueError
        return word in ("1", "on", "yes", "true")

    return Parameter(name, default, help, "0 or 1", parse)


def _line(setting: Setting) -> str:
    if not setting.text or "\n" in setting.text or "\r" in setting.text:
        raise ValueError
    return setting.text


def text(name: str, help: str, accepts: str) -> Parameter[str | None]:
    """One line of free text."""
    return Parameter(name, None, help, accepts, _line)


def input_file(name: str, help: str) -> Parameter[str | None]:
    """An existing file, looked for in the working folder and then beside the parameter file."""

    def parse(setting: Setting) -> str:
        path = Path(_line(setting)).expanduser()
        for candidate in (path, (setting.folder or Path()) / path):
            if candidate.is_file():
                return str(candidate.absolute())
        raise ValueError("there is no such file")

    return Parameter(name, None, help, "a file", parse)


def per_objective(
    values: Values, name: Parameter[list[float] | None] | str, dim: int
) -> list[float] | None:
    """A `reals` value with one entry per objective, or None if it is not set."""
    key = name if isinstance(name, str) else name.name
    given: list[float] | None = values[key]
    if given is not None and len(given) not in (1, dim):
        raise InputError(f"'{key}' has {len(given)} values; give one, or one per objective ({dim})")
    return given * dim if given is not None and len(given) == 1 else given
