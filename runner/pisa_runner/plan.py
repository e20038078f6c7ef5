"""A run with every name and default resolved, and its form in run.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pisa_selectors
from pisa_protocol.config import Config, make_config
from pisa_protocol.errors import InputError
from pisa_protocol.modules import WAITING, WIRE_DIGITS, Role
from pisa_protocol.parameters import Values, resolve
from pisa_runner.request import as_settings
from pisa_runner.sides import Foreign, Own, Side
from pisa_variators.catalog import PROGRAMS
from pisa_variators.evolution import HISTORY
from pisa_variators.stopping import LIMITS, TOLERANCE

#: What the launcher itself looks after when the variator is foreign.
RELAY_PARAMETERS = (*LIMITS, TOLERANCE, HISTORY, WIRE_DIGITS, *WAITING)
#: Inputs that a replay depends on are copied into the run's folder, under these names.
COPIED_INPUTS = {"initial": "initial.csv", "warm_start": "warm_start.jsonl"}


@dataclass(frozen=True)
class Plan:
    """Everything that determines a run."""

    config: Config
    selector: Side
    variator: Side
    #: The names under which comparisons group this run: `algorithm` and `problem`.
    labels: dict[str, str]
    relay: Values = field(default_factory=dict)
    poll: float | None = None
    remote_selector: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def variator_values(self) -> Values:
        """The limits and waiting times, whoever looks after them."""
        return self.variator.values if isinstance(self.variator, Own) else self.relay

    @property
    def all_own(self) -> bool:
        """Whether the run could do without files."""
        sides = self.selector, self.variator
        return all(isinstance(side, Own) for side in sides) and not self.remote_selector

    def record(self) -> dict[str, Any]:
        """For run.json."""
        return {
            "labels": self.labels,
            "fingerprint": self.variator.fingerprint(),
            "selector_fingerprint": self.selector.fingerprint(),
            "config": self.config.as_dict(),
            "selector": self.selector.record(),
            "variator": self.variator.record(),
            "relay": self.relay,
            "poll": self.poll,
            "remote_selector": self.remote_selector,
        }


def side_from_record(role: Role, record: dict[str, Any], folder: Path) -> Side:
    """One half, as `folder`'s run.json describes it."""
    if "command" in record:
        return Foreign(
            record["name"], role, record["command"], record["parameters"], record["inputs"]
        )
    name = record["program"]
    module = pisa_selectors.find(name) if role == "selector" else PROGRAMS.get(name)
    if module is None:
        raise InputError(f"{folder / 'run.json'}: there is no {role} '{name}' here; install it")
    values = dict(record["parameters"])
    # The folder may have been moved, or be mounted elsewhere.
    values |= {key: folder / copy for key, copy in COPIED_INPUTS.items() if values.get(key)}
    return Own(
        record["name"], module, module.resolve(as_settings(values, str(folder / "run.json")))
    )


def plan_from_record(record: dict[str, Any], folder: Path) -> Plan:
    """The plan that `Plan.record` stored; a user's problem is not loaded yet."""
    origin = str(folder / "run.json")
    try:
        return Plan(
            config=make_config(as_settings(record["config"], origin), origin),
            selector=side_from_record("selector", record["selector"], folder),
            variator=side_from_record("variator", record["variator"], folder),
            labels=record["labels"],
            relay=record["relay"]
            and resolve(RELAY_PARAMETERS, as_settings(record["relay"], origin)),
            poll=record["poll"],
            remote_selector=record["remote_selector"],
        )
    except KeyError as missing:
        raise InputError(f"{origin}: the entry {missing} is missing; restore the file") from None
