"""`pisa check`: starts a program, and tries it on the rules of the protocol."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pisa_emo.launch.processes import Processes
from pisa_emo.plan.plan import Side
from pisa_emo.store.folder import BASE, prepare_base
from pisa_emo.third_party.program import FOREIGN_POLL
from pisa_emo.third_party.quirks import wire_digits
from pisa_emo.third_party.rules import Session, following_rule, selector_rules, variator_rules
from pisa_protocol.channel import PATIENCE, WIRE_DIGITS, Channel
from pisa_protocol.config import Config
from pisa_protocol.states import PARTNER
from pisa_support.errors import PartnerError


class RuleCheck(NamedTuple):
    """A rule, and how the program broke it, if it did."""

    rule: str
    fault: str | None = None


@contextlib.contextmanager
def _session(side: Side, config: Config, timeout: float) -> Iterator[Session]:
    with tempfile.TemporaryDirectory(prefix="pisa-") as scratch:
        folder = Path(scratch)
        values = {PATIENCE.name: timeout, WIRE_DIGITS.name: wire_digits(side)}
        side.write_files(folder)
        prepare_base(folder, BASE, config)
        with (
            Processes(folder, config, FOREIGN_POLL) as processes,
            Channel(str(folder / BASE), PARTNER[side.role], FOREIGN_POLL, values) as channel,
        ):
            try:
                child = processes.start(side, BASE)
                channel.supervise = processes.supervise
                yield Session(config, channel, child, timeout)
            except PartnerError as error:
                raise PartnerError(str(error).replace(f"{folder}/", "")) from None


def check(side: Side, config: Config, timeout: float) -> Iterator[RuleCheck]:
    """A verdict for each rule, up to the first that is broken."""
    for script in (
        selector_rules if side.role == "selector" else variator_rules,
        following_rule,
    ):
        rule = ""
        try:
            with _session(side, config, timeout) as session:
                for following in script(session):
                    if rule:
                        yield RuleCheck(rule)
                    rule = following
        except PartnerError as error:
            yield RuleCheck(rule, str(error))
            return
        yield RuleCheck(rule)
