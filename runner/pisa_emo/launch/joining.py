"""`pisa join`: the selector of a run that another machine started in a shared folder."""

import contextlib
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pisa_emo.launch.processes import Processes
from pisa_emo.plan.plan import OWN_POLL
from pisa_emo.store.folder import BASE
from pisa_emo.store.record import side_from_record
from pisa_emo.third_party.commands import resolve_command
from pisa_emo.third_party.program import Foreign
from pisa_models.history.folder import RunRecord
from pisa_protocol.channel import PARTNER_TIMEOUT, PATIENCE, Channel
from pisa_protocol.config import Config, make_config
from pisa_protocol.disk import Disk
from pisa_protocol.presence import Heartbeat, Partner
from pisa_protocol.serving import take_turns
from pisa_support.errors import InputError, PartnerError, PisaError
from pisa_support.process.clock import awake_seconds
from pisa_support.text.settings import as_settings

_LOOK_SECONDS = 0.2


def _record(folder: Path) -> RunRecord | None:
    """run.json, or None while it is missing or has only half arrived."""
    with contextlib.suppress(InputError):
        return RunRecord.read(folder)
    return None


def _await_run(folder: Path, wait: float | None) -> RunRecord:
    started, told = awake_seconds(), False
    while True:
        record = _record(folder)
        if record and record.status == "running" and record.remote_selector:
            return record
        found = f"; the one there is {record.status}" if record else ""
        if wait is not None and awake_seconds() - started > wait:
            raise PisaError(
                f"no run with --remote-selector began in {folder} within {wait:g} s{found}"
            )
        if not told:
            print(f"waiting for a run with --remote-selector in {folder}{found}", file=sys.stderr)
            told = True
        time.sleep(_LOOK_SECONDS)


def join(folder: Path, command: str | None, wait: float | None) -> None:
    """Serve as the run's selector until it ends."""
    record = _await_run(folder, wait)
    side = side_from_record("selector", record.selector, folder)
    base = str(folder / BASE)

    def require_running() -> None:
        now = _record(folder)
        if now and now.started == record.started and now.status in ("failed", "interrupted"):
            raise PartnerError(f"the run in {folder} has ended: {now.ended}")

    if isinstance(side, Foreign):
        # Whoever can write to the shared folder must not choose what runs on this machine.
        if command is None:
            raise InputError(
                f"this run has a foreign selector ({side.name}); name its command after DIR"
            )
        config = make_config(as_settings(record.config, "run.json"), "run.json")
        patience = PATIENCE.get(record.variator_values)
        words = resolve_command(command, Path())
        if Path(words[-1]).name != Path(side.words[-1]).name:
            print(f"Note: the run records its selector as {side.name}.", file=sys.stderr)
        side = replace(side, words=words)
        _host(side, folder, config, record.poll, patience, require_running)
    elif command is not None:
        raise InputError(f"this run uses our selector {side.name}; leave out the command")
    else:
        values = side.values | {PARTNER_TIMEOUT.name: wait}
        with Channel(base, "selector", record.poll or OWN_POLL, values) as channel:
            channel.supervise = require_running
            take_turns(channel, side.build)


def _host(
    side: Foreign,
    folder: Path,
    config: Config,
    poll: float | None,
    patience: float,
    require_running: Callable[[], None],
) -> None:
    """Run a foreign selector, and pass on deaths in both directions."""
    base = str(folder / BASE)
    variator = Partner(base, "selector", Disk(), patience)
    with Processes(folder, config, poll) as processes:
        child = processes.start(side, BASE)
        while True:
            status = child.wait(_LOOK_SECONDS)
            if error := processes.failure("selector"):
                Heartbeat(base, "selector", Disk(), patience).end(error)
                raise error
            variator.check()
            require_running()
            if status is not None:
                if processes.has_stopped("selector"):
                    return
                time.sleep(_LOOK_SECONDS)
