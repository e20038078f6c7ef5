"""The PISA protocol, and all that a selector or variator written in Python needs.

`states` explains how it works.
"""

from pisa_protocol.config import Config
from pisa_protocol.program import SEED, Module
from pisa_protocol.roles import Batch, Selection, Selector, Variator, pair, random_stream
from pisa_support import __version__ as __version__
from pisa_support.aliases import keep_importable
from pisa_support.errors import InputError
from pisa_support.parameters import (
    Options,
    Values,
    choice,
    declared,
    input_file,
    integer,
    real,
    reals,
    switch,
    text,
)

__all__ = [
    "SEED",
    "Batch",
    "Config",
    "InputError",
    "Module",
    "Options",
    "Selection",
    "Selector",
    "Values",
    "Variator",
    "choice",
    "declared",
    "input_file",
    "integer",
    "pair",
    "random_stream",
    "real",
    "reals",
    "switch",
    "text",
]

keep_importable(
    __name__,
    {
        "errors": "pisa_support.errors pisa_support.process.signals",
        "halves": "pisa_protocol.serving serve_selector=take_turns serve_variator=take_turns",
        "modules": "pisa_protocol.roles pisa_protocol.program",
        "text.tables": "pisa_support.tables.cells",
        "remote": "pisa_emo.third_party.remote",
        **{
            name: f"pisa_support.{name}"
            for name in (
                *(
                    "parameters",
                    "process",
                    "process.children",
                    "process.commands",
                    "process.guardian",
                ),
                *(
                    "process.guardian_main",
                    "process.locks",
                    "text",
                    "text.decoding",
                    "text.settings",
                ),
                *("text.stored", "text.toml"),
            )
        },
    },
)
