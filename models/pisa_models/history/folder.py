"""Opening a run's folder: run.json, which says how it was set up and how it ended, and its log."""

import os
import types
import typing
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pisa_support.errors import InputError
from pisa_support.process.shared_files import forget_names
from pisa_support.text.stored import read_record, write_record

if TYPE_CHECKING:
    from pisa_models.history.history import History

RECORD_NAME, LOG_NAME = "run.json", "evaluations.jsonl"


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """The entries from `seconds` on are filled in when the run ends."""

    #: running, done, interrupted, failed, or waiting for results by hand.
    status: str
    started: str
    #: Where the run was when the paths below were stored.
    folder: str = ""
    #: The names under which comparisons group it: `algorithm` and `problem`.
    labels: dict[str, str]
    #: Under one name, these tell apart problems, and foreign selectors' parameter files.
    fingerprint: str = ""
    selector_fingerprint: str = ""
    #: Checksums of the user's `selector`, `variator` and `model` files, and of our code.
    users_code: dict[str, str] = field(default_factory=dict)
    our_code: str = ""
    config: dict[str, int]
    selector: dict[str, Any]
    variator: dict[str, Any]
    #: What the launcher looks after when the variator is foreign.
    relay: dict[str, Any] = field(default_factory=dict)
    poll: float | None = None
    remote_selector: bool = False
    #: What `auto` has `chosen`, and `why`.
    auto: dict[str, Any] | None = None
    by_hand: bool = False
    versions: dict[str, str] = field(default_factory=dict)
    seconds: float | None = None
    ended: str | None = None
    generations: int = 0
    evaluations: int | None = None
    failed_evaluations: int | None = None
    #: "min" or "max" by name; None while there is no front.
    objectives: dict[str, str] | None = None
    values: str = "natural"
    wire_offset: list[float] | None = None
    feasible: bool | None = None

    @classmethod
    def read(cls, folder: Path) -> Self:
        """A folder's record, in any format."""
        forget_names(path := folder / RECORD_NAME)
        if not path.is_file():
            raise InputError(
                f"{folder} holds no run.json; name a run's folder, or start with `pisa run`"
            )
        stored = read_record(path)
        for entry in fields(cls):
            has_default = entry.default is not MISSING or entry.default_factory is not MISSING
            if not (_fits(stored[entry.name], entry.type) if entry.name in stored else has_default):
                raise InputError(
                    f"{path}: damaged, the entry '{entry.name}' is missing or of the wrong kind; "
                    "restore it from a copy"
                )
        return cls(
            **{entry.name: stored[entry.name] for entry in fields(cls) if entry.name in stored}
        )

    def write(self, folder: Path) -> None:
        """Replace the folder's record in one step."""
        place = self.folder or os.path.abspath(folder)
        write_record(folder / RECORD_NAME, vars(self) | {"folder": place})

    @property
    def has_foreign_variator(self) -> bool:
        """Whether a third party's program made the designs."""
        return "command" in self.variator

    @property
    def variator_values(self) -> dict[str, Any]:
        """Our variator's values, or for a foreign one the launcher's."""
        return self.relay if self.has_foreign_variator else self.variator.get("parameters", {})


def open_history(folder: Path) -> "History | None":
    """For reading; None if the run keeps no log. A run without one never imports all that."""
    forget_names(folder / LOG_NAME)
    if not (folder / LOG_NAME).exists():
        return None
    from pisa_models.history.history import History

    return History.open(folder / LOG_NAME)


def missing_log(folder: Path | None) -> InputError:
    """Says why a run has no log, and how to get one."""
    if folder is None or RunRecord.read(folder).variator.get("program") != "model":
        return InputError(
            f"{folder or 'this run'} has no log of evaluations; only runs of your own problems "
            "keep one"
        )
    return InputError(
        f"{folder} has no {LOG_NAME}; a study drops the log of a cheap problem, so write "
        "log = true in its file and run `pisa study --rerun`"
    )


def _fits(value: object, annotation: Any) -> bool:
    options = typing.get_args(annotation) if type(annotation) is types.UnionType else [annotation]
    kinds = [typing.get_origin(option) or option for option in options]
    return isinstance(value, (*kinds, *[int] * (float in kinds)))
