"""Why a half's process ended early."""

import os
import re
from pathlib import Path

from pisa_protocol.config import Config
from pisa_protocol.errors import PartnerError
from pisa_protocol.process.children import describe_exit
from pisa_runner.sides import FOREIGN_POLL, Foreign, Side

_LINES_SHOWN = 12


def last_output(side: Side, folder: Path) -> str:
    """The end of a half's log. The C variators report to a log file of their own."""
    logs = [folder / f"{side.role}.log", *folder.glob("*_error.log"), *folder.glob("*_diag.log")]
    data = b"".join(log.read_bytes()[-4000:] for log in logs if log.is_file())
    lines = [line.strip() for line in data.decode(errors="replace").splitlines() if line.strip()]
    return "\n".join(f"  | {line}" for line in lines[-_LINES_SHOWN:])


def _likely_cause(
    side: Foreign, output: str, config: Config, poll: float | None, negative: bool
) -> str:
    program = os.path.basename(side.words[0])
    if poll is not None and poll < FOREIGN_POLL:
        return "the original programs abort when POLL is below 0.01; raise --poll"
    if "strcmp" in output:
        return (
            "it reads its parameter file by position; pass its own sample file with "
            f"--{side.role}-param, keeping the keys in order"
        )
    if negative and side.role == "selector":
        return (
            "the variator sent a negative objective value, which the C selectors refuse; shift it"
        )
    if "two parent" in output or (program.startswith("epsmoea") and config.mu != 2):
        return f"it needs mu = 2, not {config.mu}; pass --mu 2"
    named = dict.fromkeys(re.findall(r"\b(alpha|mu|lambda|dim)(?:ension)?\b", output.lower()))
    if named:
        sizes = ", ".join(f"{key} {config.as_dict()[key]}" for key in named)
        return f"it cannot work with {sizes}; change {' or '.join(f'--{key}' for key in named)}"
    return (
        "it may need its own parameter file, other sizes (epsmoea: mu 2; semo and lotz: alpha 1; "
        "the C variators: mu = lambda) or objective values that are not negative"
    )


def early_exit(
    side: Side,
    status: int,
    folder: Path,
    config: Config,
    poll: float | None,
    negative: bool = False,
) -> PartnerError:
    """The error for a half that ended before the run did."""
    output = last_output(side, folder)
    lines = [f"the {side.role} ({side.name}) {describe_exit(status)} before the run ended"]
    if output:
        lines += ["Its last output:", output]
    if isinstance(side, Foreign) and status != -9:
        lines.append(f"Likely cause: {_likely_cause(side, output, config, poll, negative)}")
    return PartnerError("\n".join(lines))
