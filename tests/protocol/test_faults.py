"""Two real processes whose view of the files is late, torn, old or failing."""

import errno
import random
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pisa_selectors
from helpers import write_cfg, write_settings
from pisa_protocol import waiting, wire
from pisa_protocol.channel import Channel, NotYet
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.program import serve
from pisa_protocol.roles import Batch, Selection, pair
from pisa_support.errors import PisaError, describe
from pisa_support.process.children import start_function
from pisa_support.process.guardian import Guardian
from pisa_support.text.settings import read_settings
from pisa_variators.catalog import LOTZ, ZDT


class FaultyDisk(Disk):
    """Reads go wrong in short spells, each file on its own, so states overtake their data."""

    def __init__(self, seed, fatal_after=None):
        self.rng, self.fatal_after = random.Random(seed), fatal_after
        self.seen, self.spells = {}, {}

    def read(self, path):
        data = super().read(path)
        earlier = self.seen.setdefault(path, [])
        if data not in earlier[-1:]:
            earlier.append(data)
            if self.rng.random() < 0.4:
                self.spells[path] = (
                    time.monotonic() + self.rng.random() * 0.004,
                    self.pick(path, earlier),
                )
        until, fault = self.spells.get(path, (0, None))
        if time.monotonic() >= until:
            return data
        if isinstance(fault, OSError):
            raise fault
        return fault

    def pick(self, path, earlier):
        faults = [OSError(code, "injected") for code in (errno.ESTALE, errno.EIO, errno.EACCES)]
        new = earlier[-1]
        if new and not path.endswith("cfg"):
            faults += [b"", None]
            if path.endswith("sta"):
                faults += earlier[-2:-1] * 3
            else:
                old = self.rng.choice(
                    [data for data in earlier[-4:] if data and len(data) > 2] or [new]
                )
                cut = self.rng.randrange(len(new))
                faults += [old, old, old, new[:cut], new[:cut] + old[cut:], *earlier[-2:-1]]
        return self.rng.choice(faults)

    def write(self, path, data):
        if self.fatal_after is not None and not path.endswith("alive"):
            self.fatal_after -= 1
            if self.fatal_after < 0:
                raise OSError(errno.ENOSPC, "injected")
        if self.rng.random() < 0.05:
            raise OSError(errno.EBUSY, "injected")
        if self.rng.random() < 0.05:
            time.sleep(0.002)
        super().write(path, data)


def _half(module, parameters, base, disk, connection):
    # Events do not cross machines.
    waiting.watch = lambda path, on_change: lambda: None
    try:
        serve(module, Path(parameters), base, 0.01, disk)
        connection.send(None)
    except (PisaError, OSError) as error:
        connection.send(describe(error))


def faulty_run(seed):
    """The output with and without faults, and each half's error."""
    # Steady state on short bit strings often repeats the last generation's bytes.
    variator, config = (LOTZ, Config(4, 2, 1, 2)) if seed % 2 else (ZDT, Config(8, 8, 8, 2))
    selector = pisa_selectors.find("nsga2")
    folder = Path(tempfile.mkdtemp(dir=".")).absolute()
    write_cfg(f"{folder}/", *config)
    common = {"seed": seed, "patience": 10, "partner_timeout": 20}
    files = [
        write_settings(folder / "s", **common),
        write_settings(folder / "v", **common, maxgen=10, outputfile=folder / "out"),
    ]
    modules = selector, variator
    pair(
        *(
            module.build(config, module.resolve(read_settings(file)))
            for module, file in zip(modules, files, strict=True)
        )
    )
    expected = (folder / "out").read_text()
    (folder / "out").unlink()
    fatal = [None, None]
    if seed % 10 < 2:
        fatal[seed // 10 % 2] = 12 + seed % 17
    guardian, started = Guardian(), []
    with tempfile.TemporaryFile() as log:
        try:
            for k in random.Random(seed).sample([0, 1], 2):
                body = partial(
                    _half, modules[k], files[k], f"{folder}/", FaultyDisk(2 * seed + k, fatal[k])
                )
                started.append(start_function(body, log, guardian, fork=True))
            assert all(connection.poll(60) for _, connection in started), f"seed {seed} hangs"
            errors = [connection.recv() for _, connection in started]
        finally:
            for child, connection in started:
                child.end()
                connection.close()
            guardian.close()
    return expected, (folder / "out").read_text(), errors, fatal != [None, None]


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 20))
def test_200_runs_end_with_the_fault_free_front_or_a_clear_error(first):
    for seed in range(first, first + 20):
        expected, found, errors, fatal = faulty_run(seed)
        if fatal:
            # A half that fails before the two have met leaves the other only its time-out.
            full = ["the disk is full" in error for error in errors]
            timed_out = ["did not take its turn" in error for error in errors]
            assert any(full) and sum(full) + sum(timed_out) == 2, (seed, errors)
        else:
            assert (errors, found) == ([None, None], expected), seed


def test_a_foreign_partners_old_content_is_waited_out():
    config, old, new = Config(1, 1, 1, 1), b"2\n1 5\nEND", b"2\n1 7\nEND"
    with Channel("PISA_", "selector", 30) as channel:
        Path("PISA_var").write_bytes(old)
        channel.take_batch("var", config)
        channel.send_selection(Selection(np.array([0]), np.array([0])))
        Path("PISA_var").write_bytes(old)
        with pytest.raises(NotYet):
            channel.take_batch("var", config)
        Path("PISA_var").write_bytes(new)
        assert channel.take_batch("var", config).objectives.tolist() == [[7]]


def test_a_read_that_keeps_failing_ends_with_its_cause():
    class Stale(Disk):
        def read(self, path):
            if path.endswith("var"):
                raise OSError(errno.ESTALE, "Stale file handle")
            return super().read(path)

    Path("PISA_var").write_bytes(wire.format_batch(Batch(np.array([0]), np.zeros((1, 1)))))
    with (
        Channel("PISA_", "selector", 0.01, {"patience": 0.2}, Stale()) as channel,
        pytest.raises(PisaError, match="PISA_var: Stale"),
    ):
        channel.until(lambda: channel.take_batch("var", Config(1, 1, 1, 1)))
