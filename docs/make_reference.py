"""Writes parameters.md from the modules' declarations: python docs/make_reference.py"""

from pathlib import Path

import pisa_selectors
from pisa_emo.plan.plan import VARIATORS
from pisa_emo.third_party import monitor
from pisa_protocol.channel import WAITING, WIRE_DIGITS
from pisa_protocol.program import SEED
from pisa_selectors.parts.pool import COMMON
from pisa_support.text.settings import format_value
from pisa_variators import evolution
from pisa_variators.operators.variations import REAL_PARAMETERS

INTRODUCTION = """# Parameters

To change how a run searches, set a selector's key with `-s` and a variator's with `-v`, or write a
line `key value` in a [parameter file](files.md#parameter-files):

    pisa run spea2 zdt1 -s k=1 -v eta_mutation=10

The keys for your own problem are under [pisa-model](#pisa-model). `pisa list NAME` prints one
module's keys. `python docs/make_reference.py` generates this page from the code.
"""


def section(title, summary, parameters):
    lines = [f"## {title}", "", summary, ""]
    if parameters:
        lines += ["| key | default | accepts | meaning |", "| --- | --- | --- | --- |"]
        lines += [
            f"| `{p.name}` | {format_value(p.default)} | {p.accepts} | {p.help} |"
            for p in parameters
        ]
        lines.append("")
    return "\n".join(lines)


def page():
    shared = {
        "Every module": ("Selectors and variators alike.", (SEED, *WAITING)),
        "Every selector": ("`pisa run` sets both to suit the variator.", COMMON),
        "Every variator": (
            "A run ends at the first limit reached.",
            (*evolution.PARAMETERS, WIRE_DIGITS),
        ),
        "Real variables": ("For `pisa-zdt`, `pisa-dtlz` and `pisa-model`.", REAL_PARAMETERS),
    }
    sections = [section(title, *content) for title, content in shared.items()]
    listed = {parameter for _, parameters in shared.values() for parameter in parameters}
    for module in (*map(pisa_selectors.find, pisa_selectors.names()), *VARIATORS.values()):
        own = [parameter for parameter in module.parameters if parameter not in listed]
        sections.append(
            section(f"pisa-{module.name}", f"{module.role.title()}: {module.summary}.", own)
        )
    own = [parameter for parameter in monitor.PARAMETERS if parameter not in listed]
    sections.append(
        section("pisa-monitor", "It also takes the keys of every module, and `wire_digits`.", own)
    )
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), "utf-8")
