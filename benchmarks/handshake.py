"""The cost of a generation's exchange alone: our state machine against a bare loop."""

import os
import statistics
import tempfile
import time

import numpy as np

from measuring import heading, row
from pisa_protocol import wire
from pisa_protocol.channel import Channel
from pisa_protocol.roles import Batch, Selection
from pisa_protocol.serving import take_turns

GENERATIONS = 3000


def _batches(size):
    objectives = np.random.default_rng(1).random((size, 2))
    return [Batch(np.arange(size) + offset, objectives) for offset in (0, size)]


def _in_two_processes(selector, variator):
    child = os.fork()
    if child == 0:
        selector()
        os._exit(0)
    seconds = variator()
    os.waitpid(child, 0)
    return seconds / GENERATIONS


def bare(base, size):
    """All six writes in place and a sleep growing from 20 µs, on ready-made bytes: no parsing."""
    batch = _batches(size)[0]
    contents = {"var": wire.format_batch(batch)} | dict.fromkeys(
        ("arc", "sel"), wire.format_ids(batch.ids)
    )

    def write(name, data):
        descriptor = os.open(base + name, os.O_WRONLY | os.O_CREAT)
        os.write(descriptor, data)
        os.ftruncate(descriptor, len(data))
        os.close(descriptor)

    def read(name):
        descriptor = os.open(base + name, os.O_RDONLY)
        data = os.read(descriptor, 1 << 16)
        os.close(descriptor)
        return data

    def half(own, inbox, outbox, following):
        started = time.perf_counter()
        for _ in range(GENERATIONS):
            pause = 20e-6
            while read("sta") != own:
                time.sleep(pause)
                pause = min(pause * 1.2, 0.01)
            for name in inbox:
                read(name)
                write(name, b"0")
            for name in outbox:
                write(name, contents[name])
            write("sta", following)
        return time.perf_counter() - started

    for name, data in (contents | {"sta": b"3\n"}).items():
        write(name, data)
    return _in_two_processes(
        lambda: half(b"3\n", ["var"], ["arc", "sel"], b"2\n"),
        lambda: half(b"2\n", ["arc", "sel"], ["var"], b"3\n"),
    )


class KeepNewest:
    def select(self, ids, objectives):
        return Selection(ids, ids)


class Alternating:
    def __init__(self, size):
        self.batches, self.generation = _batches(size), 0

    def initial(self):
        return self.batches[0]

    def vary(self, archive, parents):
        if self.generation == 0:
            self.started = time.perf_counter()
        self.generation += 1
        self.seconds = time.perf_counter() - self.started
        return self.batches[self.generation % 2] if self.generation <= GENERATIONS else None

    def close(self, archive=None):
        pass


def ours(base, size):
    """Trivial modules under the real protocol: formatting, parsing, checks and stamps."""
    with open(base + "cfg", "w") as file:
        file.write(f"alpha {size}\nmu {size}\nlambda {size}\ndim 2\n")

    def selector():
        with Channel(base, "selector", 0.01) as channel:
            take_turns(channel, lambda config: KeepNewest())

    def variator():
        module = Alternating(size)
        with Channel(base, "variator", 0.01) as channel:
            take_turns(channel, lambda config: module)
        return module.seconds

    return _in_two_processes(selector, variator)


def main(repeats):
    heading("The handshake alone", "rows a file", "bare exchange", "ours", "ratio")
    for size in (1, 10, 100):
        times = {bare: [], ours: []}
        for _ in range(repeats):
            for way, seconds in times.items():
                with tempfile.TemporaryDirectory(dir=".") as folder:
                    seconds.append(way(f"{folder}/PISA_", size))
        base, own = (statistics.median(seconds) * 1e3 for seconds in times.values())
        row(size, f"{base:.2f} ms", f"{own:.2f} ms", f"{own / base:.1f}")
