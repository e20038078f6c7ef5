"""Timing whole processes, and printing Markdown tables."""

import contextlib
import platform
import subprocess
import sys
import threading
import time
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import psutil

PISA = str(Path(sys.executable).with_name("pisa"))


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    #: Stopped at the time limit, so `seconds` is a lower bound.
    cut: bool


def _memory(processes):
    """Proportional set size counts pages shared after a fork once; only Linux has it."""
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            info = process.memory_full_info()
            total += getattr(info, "pss", info.rss)
    return total / 1e6


def measure(commands, folder, limit=None, every=0.1):
    """Run commands side by side; the wall time, and the sampled peak memory of all processes."""
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    running = [psutil.Popen(list(map(str, command)), cwd=folder, **quiet) for command in commands]
    peak, cut, done = 0.0, False, threading.Event()

    def sample():
        nonlocal peak, cut
        while not done.wait(every):
            with contextlib.suppress(psutil.Error):
                family = [p for root in running for p in (root, *root.children(recursive=True))]
                peak = max(peak, _memory(family))
            if limit and time.perf_counter() - started > limit:
                cut = True
                for process in running:
                    with contextlib.suppress(psutil.Error):
                        process.kill()

    sampler = threading.Thread(target=sample)
    sampler.start()
    statuses = [process.wait() for process in running]
    seconds = time.perf_counter() - started
    done.set()
    sampler.join()
    if any(statuses) and not cut:
        raise RuntimeError(f"{commands} exited with {statuses}")
    return Cost(seconds, peak, cut)


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def describe_machine(*packages):
    model = platform.processor()
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        model = next(line.split(":")[1].strip() for line in lines if line.startswith("model name"))
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "scipy", "moocore", *packages)
    )
    print(f"{psutil.cpu_count()} cores of {model}; Python {platform.python_version()}, {libraries}")
