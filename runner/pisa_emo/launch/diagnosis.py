"""Why a half's process ended early."""

from pathlib import Path

from pisa_emo.plan.sides import Side
from pisa_emo.third_party.program import Foreign
from pisa_emo.third_party.quirks import likely_cause
from pisa_protocol.config import Config
from pisa_support.errors import PartnerError
from pisa_support.process.children import describe_exit

_LINES_SHOWN = 12


def last_output(side: Side, folder: Path) -> str:
    """The end of a half's log. The C variators report to a log file of their own."""
    logs = [folder / f"{side.role}.log", *folder.glob("*_error.log"), *folder.glob("*_diag.log")]
    data = b"".join(log.read_bytes()[-4000:] for log in logs if log.is_file())
    lines = [line.strip() for line in data.decode(errors="replace").splitlines() if line.strip()]
    return "\n".join(f"  | {line}" for line in lines[-_LINES_SHOWN:])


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
        lines.append(f"Likely cause: {likely_cause(side, output, config, poll, negative)}")
    return PartnerError("\n".join(lines))
