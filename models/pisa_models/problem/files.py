"""Problems from .toml and .py files."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

from pisa_models.problem.definition import Problem, convert_entries
from pisa_models.problem.function import Function
from pisa_models.problem.goals import Constraint
from pisa_models.problem.pymoo_problem import from_pymoo, is_pymoo
from pisa_models.problem.sources import SourceFile, read_source
from pisa_models.problem.variables import Binary, Choice, Integer, Permutation, Real, Vector
from pisa_models.simulators.command import Command
from pisa_support.errors import EntryError, InputError, suggest
from pisa_support.process.apart import call_apart
from pisa_support.process.forking import is_pristine
from pisa_support.text.decoding import read_text
from pisa_support.text.toml import TomlFile

_MODELS = {"python", "command", "steps"}
_SECTIONS = dict.fromkeys(
    (
        "variables",
        "mixtures",
        "fidelities",
        "data",
        "derived",
        "objectives",
        "constraints",
        "outputs",
        "evaluator",
    ),
    (dict,),
) | {"cases": (dict, str), "true_front": (str,)}
_OPTIONS: dict[str, tuple[type, ...]] = {
    "batch": (bool,),
    "noisy": (bool,),
    "timeout": (int, float),
    "retries": (int,),
}
_COMMAND: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("command", "template"), (str, list)),
    **dict.fromkeys(("input", "output", "stdin", "fail_on"), (str,)),
    **dict.fromkeys(("steps", "extras", "files"), (list,)),
    **dict.fromkeys(("shell", "keep"), (bool,)),
    **dict.fromkeys(("patterns", "env"), (dict,)),
    "accept": (list, int),
    "width": (int,),
}
# For each type: its class, its required keys, its optional keys.
_KINDS: dict[str, tuple[Any, tuple[str, ...], tuple[str, ...]]] = {
    "real": (Real, ("low", "high"), ("log", "step", "length", "tolerance")),
    "integer": (Integer, ("low", "high"), ("log", "step", "length", "tolerance")),
    "categorical": (Choice, ("options",), ("ordered", "length")),
    "binary": (Binary, (), ("length",)),
    "permutation": (Permutation, ("items",), ()),
    "fixed": (lambda value, **keys: Choice([value], **keys), ("value",), ()),
}
_IMPLIED = {"options": "categorical", "items": "permutation", "value": "fixed"}


def load_problem(path: Path, *, needs_model: bool = True) -> Problem:
    """The problem that a .toml file describes, or the object `problem` of a .py file.

    A program of ours lets a short-lived child run the Python, and so stays fit to be forked.
    """
    file = None if path.suffix.lower() == ".py" else TomlFile(path)
    if file is not None:
        file.check(file.content, _SECTIONS)
        if not (needs_model or _MODELS & set(file.content.get("evaluator", {}))):
            return _without_model(file)
    if is_pristine() and (file is None or "python" in file.content.get("evaluator", {})):
        return call_apart(lambda: _load(path, file).detached(), f"while loading {path}")
    return _load(path, file)


def function_of(source: SourceFile) -> Callable[..., Any]:
    """The model function in a file whose problem has been loaded before."""
    found = source.load()
    if not (isinstance(found, Problem) or is_pymoo(found)):
        return cast(Callable[..., Any], found)
    problem = found if isinstance(found, Problem) else from_pymoo(found)
    return cast(Function, problem.model.evaluator).function


def _load(path: Path, file: TomlFile | None) -> Problem:
    if file is None:
        source = read_source(path, "problem")
        return _with_source(as_problem(source.load(afresh=True), path), source)
    evaluator = dict(file.content.get("evaluator", {}))
    if not _MODELS & set(evaluator):
        file.check(evaluator, {"python": (str,), **_COMMAND, **_OPTIONS})
        raise InputError(
            f'{path}: add an [evaluator] section with command = "..." or python = "FILE.py:NAME"'
            "; to evaluate by hand, use `pisa ask`"
        )
    by_python = "python" in evaluator
    file.check(evaluator, {**({"python": (str,)} if by_python else _COMMAND), **_OPTIONS})
    try:
        return _from_toml(file, evaluator)
    except InputError as error:
        key = next(
            key for key in ("python", "command", "steps") if key in file.content["evaluator"]
        )
        entry = error if isinstance(error, EntryError) else EntryError(key, "", "evaluator")
        raise InputError(f"{_origin(file, entry.name, entry.section)}: {error}") from None


def _without_model(file: TomlFile) -> Problem:
    evaluator = dict(file.content.get("evaluator", {}))
    file.check(evaluator, _OPTIONS)
    try:
        return _from_toml(file, evaluator)
    except EntryError as error:
        raise InputError(f"{_origin(file, error.name, error.section)}: {error}") from None


def _origin(file: TomlFile, key: str, section: str) -> str:
    """One name may stand in several sections."""
    text = read_text(file.path)
    heading = re.search(rf"(?m)^[ \t]*\[+[ \t]*(?:evaluator\.)?{section or '(?!)'}\b", text)
    entry = re.compile(rf"""(?m)(?:^|[{{,.\[])[ \t]*["']?{re.escape(key)}["']?[ \t]*[=\].]""")
    if not (match := heading and entry.search(text, heading.start())):
        return file.origin(key)
    return f"{file.path}, line {text.count(chr(10), 0, match.end()) + 1}"


def as_problem(candidate: object, source: object) -> Problem:
    """One of our problems as it is, or a pymoo problem converted."""
    if isinstance(candidate, Problem):
        candidate.require_solvable()
        return candidate
    if is_pymoo(candidate):
        return from_pymoo(candidate)
    if isinstance(candidate, type):
        raise InputError(
            f"{source}: this is a class; make an object of it, as in {candidate.__name__}()"
        )
    kind = type(candidate).__name__
    raise InputError(f"{source}: expected a pisa_emo.Problem or a pymoo Problem, not a {kind}")


def _from_toml(file: TomlFile, evaluator: dict[str, Any]) -> Problem:
    options = {key: evaluator.pop(key) for key in _OPTIONS if key in evaluator}
    source, content = None, file.content
    if "true_front" in content:
        options["true_front"] = _beside(file, content["true_front"])
    variables = convert_entries(content.get("variables", {}), _variable, "variables")
    if "python" in evaluator:
        if "outputs" in content:
            raise EntryError(
                "outputs", "only a command's outputs need finding; remove this section"
            )
        name, _, attribute = evaluator["python"].rpartition(":")
        if not name:
            raise InputError('write python = "FILE.py:NAME"')
        source = read_source(file.path.parent / name, attribute)
        evaluate = source.load(afresh=True)
        if is_pymoo(evaluate):
            if set(content) - {"evaluator", "variables", "true_front"} or "batch" in options:
                raise InputError(
                    "a pymoo problem describes itself; keep only [evaluator], without batch, "
                    "and any [variables]"
                )
            return _with_source(from_pymoo(evaluate, variables, **options), source)
    elif evaluator:
        evaluate = Command(**evaluator, outputs=content.get("outputs"), folder=file.path.parent)
    else:
        evaluate = None
    problem = Problem(
        evaluate,
        variables=variables,
        objectives=content.get("objectives", {}),
        constraints=convert_entries(content.get("constraints", {}), _constraint, "constraints"),
        derived=content.get("derived"),
        data=_beside(file, content.get("data")),
        mixtures=content.get("mixtures"),
        cases=_beside(file, content.get("cases")),
        fidelities=content.get("fidelities"),
        **options,
    )
    problem.require_solvable()
    return _with_source(problem, source)


def _beside(file: TomlFile, given: Any) -> Any:
    """A text, or each text of a section, as the path of a file."""
    if isinstance(given, dict):
        return {n: _beside(file, v) if isinstance(v, str) else v for n, v in given.items()}
    return file.path.parent / given if isinstance(given, str) else given


def _with_source(problem: Problem, source: SourceFile | None) -> Problem:
    problem.model.source = source
    return problem


def _check_keys(
    given: dict[str, Any], required: tuple[str, ...], optional: tuple[str, ...]
) -> None:
    for key in given:
        if key not in required + optional:
            raise InputError(f"unknown key '{key}'; {suggest(key, required + optional)}")
    for key in required:
        if key not in given:
            raise InputError(f"'{key}' is missing; add it")


def _variable(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    implied = next((kind for key, kind in _IMPLIED.items() if key in given), "real")
    kind = str(given.get("type", implied)).lower()
    if kind not in _KINDS:
        raise InputError(f"unknown type '{kind}'; {suggest(kind, _KINDS)}")
    make, required, optional = _KINDS[kind]
    _check_keys(given, required, (*optional, "when", "was", "type"))
    keys = {key: value for key, value in given.items() if key != "type"}
    lists = {
        key: keys[key] for key in ("low", "high", "tolerance") if isinstance(keys.get(key), list)
    }
    if not lists and "length" not in keys:
        return make(**keys)
    length, when, was = (keys.pop(key, None) for key in ("length", "when", "was"))
    if len({len(ends) for ends in lists.values()}) > 1:
        raise InputError(f"{' and '.join(lists)} must be lists of one length")
    ends = [dict(zip(lists, own, strict=True)) for own in zip(*lists.values(), strict=True)]
    return Vector(
        [make(**keys | own) for own in ends] if lists else make(**keys), length, when=when, was=was
    )


def _constraint(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    _check_keys(given, (), ("min", "max", "equals", "tolerance", "scale"))
    return Constraint(**given)
