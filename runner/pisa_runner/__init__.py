"""Another name for `pisa_emo`, under which programs and problem files may import it."""

from typing import TYPE_CHECKING

import pisa_emo
from pisa_support.aliases import keep_importable

if TYPE_CHECKING:
    from pisa_emo import *  # noqa: F403
else:
    # Without the assessment's names, which `import *` would put over a program's own.
    __all__ = [
        *("Binary", "Choice", "Command", "Constraint", "InputError", "Integer", "Permutation"),
        *("PisaError", "Problem", "Real", "Result", "resume", "run"),
    ]
    __getattr__, __dir__ = pisa_emo.__getattr__, pisa_emo.__dir__

_MOVED = {
    "api": "api",
    "bases": "store.folder",
    "cautions": "plan.cautions",
    "checking": "launch.checking",
    "cli.progress": "launch.display",
    "diagnosis": "launch.processes",
    "execution": "launch.execution",
    "folder": "store.folder store.record store.saving",
    "foreign": "third_party.program third_party.commands third_party.program",
    "joining": "launch.joining",
    "labels": "plan.labels",
    "monitor": "third_party.monitor",
    "pairing": "launch.pairing",
    "plan": "plan.plan store.record",
    "planning": "plan.planning",
    "processes": "launch.processes",
    "relay": "launch.relay",
    "request": "plan.request plan.finding",
    "resuming": "launch.resuming",
    "sides": "plan.plan third_party.quirks launch.processes",
    "wire_book": "third_party.remote",
    **{
        name: name
        for name in (
            *(
                "cli",
                "cli.assess",
                "cli.modules",
                "cli.optimise",
                "cli.options",
            ),
            *("cli.summary", "study", "study.file", "study.running"),
        )
    },
}
keep_importable(
    __name__,
    {old: " ".join(f"pisa_emo.{home}" for home in new.split()) for old, new in _MOVED.items()},
)
