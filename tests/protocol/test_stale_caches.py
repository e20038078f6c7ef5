"""Two real processes, each behind a model of an NFS client's caches."""

import contextlib
import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

import pisa_selectors
from helpers import text_of, write_cfg, write_settings
from pisa_protocol import presence
from pisa_protocol.disk import Disk
from pisa_protocol.program import serve
from pisa_support.process import shared_files, system
from pisa_support.process.children import start_function
from pisa_support.process.guardian import Guardian
from pisa_variators.catalog import ZDT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's O_DIRECT")


class Client:
    """Stands in for os.open, read, write and close. O_DIRECT goes past it, as on Linux.

    It takes a change that comes soon after its own write of the state for that write.
    """

    def __init__(self):
        self.real = {name: getattr(os, name) for name in ("open", "read", "write", "close")}
        self.buffered, self.cache, self.missing = {}, {}, set()

    def install(self, set_attribute=setattr):
        for name in self.real:
            set_attribute(os, name, getattr(self, name))

    def open(self, path, flags, *mode):
        path = os.path.abspath(path)
        if os.path.isdir(path):
            self.missing = {name for name in self.missing if os.path.dirname(name) != path}
        if path in self.missing and not flags & os.O_CREAT:
            raise FileNotFoundError(path)
        self.missing.add(path)
        descriptor = self.real["open"](path, flags & ~os.O_DIRECT, *mode)
        self.missing.remove(path)
        if path.endswith("sta") and not flags & os.O_DIRECT:
            self.buffered[descriptor] = path
        return descriptor

    def read(self, descriptor, size):
        path = self.buffered.get(descriptor)
        if path in self.cache:
            own, changed = self.cache[path]
            if changed is None:
                time.sleep(0.05)
                self.cache[path] = own, changed = own, os.stat(path).st_ctime_ns
            if changed == os.stat(path).st_ctime_ns:
                return own
        return self.real["read"](descriptor, size)

    def write(self, descriptor, data):
        if descriptor in self.buffered:
            self.cache[self.buffered[descriptor]] = data, None
        return self.real["write"](descriptor, data)

    def close(self, descriptor):
        self.buffered.pop(descriptor, None)
        self.real["close"](descriptor)


class WithoutStamps(Disk):
    def write(self, path, data):
        if not path.endswith((".alive", ".stamp")):
            super().write(path, data)


def _half(module, kind, connection):
    Client().install()
    shared_files._mount_kinds = lambda path: set() if kind in ("foreign", "unaware") else {"nfs4"}
    if kind in ("foreign", "no touch"):
        Disk.touch = lambda self, path: None
    if kind == "foreign":
        presence.Guardian = lambda heartbeat: open(os.devnull)  # noqa: SIM115
    disk = WithoutStamps() if kind == "foreign" else Disk()
    serve(module, Path(module.role), os.path.abspath("PISA_"), 0.01, disk)
    connection.send(None)


def both_end(selector, variator, seconds):
    write_cfg()
    write_settings("selector", seed=1), write_settings("variator", maxgen=12, outputfile="out")
    halves = (pisa_selectors.find("nsga2"), selector), (ZDT, variator)
    with tempfile.TemporaryFile() as log, contextlib.closing(Guardian()) as guardian:
        started = [start_function(partial(_half, *h), log, guardian, fork=True) for h in halves]
        try:
            return all(end.poll(seconds) and end.recv() is None for _, end in started)
        finally:
            for child, connection in started:
                child.end()
                connection.close()


@pytest.mark.parametrize("kinds", [("ours", "ours"), ("foreign", "ours"), ("ours", "foreign")])
def test_a_writers_stale_cache_stalls_nobody(kinds):
    assert both_end(*kinds, 60)
    assert len(text_of("out").splitlines()) == 10


@pytest.mark.slow
@pytest.mark.parametrize("kinds", [("unaware", "ours"), ("foreign", "no touch")])
def test_the_model_does_stall_a_run_without_the_remedies(kinds):
    assert not both_end(*kinds, 4)


def test_a_file_that_was_missing_is_found_at_once(monkeypatch):
    Client().install(monkeypatch.setattr)
    assert Disk().read("late") is None
    Path("late").write_text("here")
    with pytest.raises(FileNotFoundError):
        os.open("late", os.O_RDONLY)
    assert Disk().read("late") == b"here"


def test_a_replaced_file_is_read_anew_on_smb(monkeypatch):
    handles, real_open, real_listdir = {}, os.open, os.listdir

    def reopen(path, flags, *mode):
        if path not in handles:
            handles[path] = real_open(path, flags & ~os.O_DIRECT, *mode)
        os.lseek(handles[path], 0, os.SEEK_SET)
        return os.dup(handles[path])

    def listdir(path):
        while handles:
            os.close(handles.popitem()[1])
        return real_listdir(path)

    with monkeypatch.context() as patch:
        patch.setattr(shared_files, "_mount_kinds", lambda path: {"cifs"})
        patch.setattr(os, "open", reopen), patch.setattr(os, "listdir", listdir)
        for content in (b"failed", b"running"):
            Path("draft").write_bytes(content)
            os.replace("draft", "record")
            assert shared_files.read_uncached(Path("record")) == content
    listdir(".")


def test_the_mount_table_tells_which_folders_are_cached(monkeypatch, tmp_path):
    device = os.stat(".").st_dev
    number = f"{os.major(device)}:{os.minor(device)}"
    for kind, cached in (("nfs4", True), ("cifs", True), ("ext4", False), ("fuse.sshfs", False)):
        Path("table").write_text(
            f"1 0 9:999 / / rw - nfs s rw\n2 1 {number} / /m rw shared:1 - {kind} s rw\n"
        )
        monkeypatch.setattr(system, "_MOUNTS", "table")
        assert shared_files.is_cached(tmp_path / kind) == cached
    shared_files._mount_kinds.cache_clear()
