"""Seeded runs with real processes, each hit by faults and then resumed: soak.py [RUNS] [--first N]

A full disk needs the right to mount a tmpfs; without it that fault is left out.
"""

import argparse
import contextlib
import csv
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

PISA = str(Path(sys.executable).with_name("pisa"))
HANG_SECONDS = 120
FAULTS = (
    "kill one",
    "kill all",
    "signal one",
    "signal all",
    "lost worker",
    "torn log",
    "full disk",
)
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

CASES = {"calm": {"load": 1}, "gust": {"load": 2}, "ice": {"load": 3}}
FIDELITIES = {"coarse": {"cells": 2, "relative_cost": 0.25}, "fine": {"cells": 9}}
SETUPS = ((), ("cases",), ("cases", "fidelities"), (), ("fidelities",))

# Both note each call outside the run's folder. Their outputs are x and the evaluation's seed.
FUNCTION = """
import time
from pathlib import Path
from pisa_emo import Problem

def model(x, y, seed, load=0, cells=0):
    with Path(__file__).with_name("calls").open("a") as calls:
        calls.write(f"{x!r} {y!r} {load} {cells}\\n")
    time.sleep(0.01 + x / 25)
    return x, seed

problem = Problem(model, variables={"x": (0, 1), "y": (0, 1)}, **SECTIONS)
"""
# Like many solvers it prints early iterations, and does not check its writes.
SIMULATOR = """#!/bin/sh
echo "$1 $2 $4 $5" >>"${0%/*}/calls"
echo "a = 9"; echo "b = 9"; seq 3000; sleep 0.03
seq 3000; echo "a = $1"; echo "b = $3"; exit 0
"""
COMMAND = """
variables = { x = [0, 1], y = [0, 1] }
SECTIONS
[evaluator]
shell = true
"""
MODELS = {
    "function": ("p.py", FUNCTION),
    "printing command": ("p.toml", COMMAND + 'command = "{dir}/simulator {x} {y} {seed} SETUP"'),
    "writing command": (
        "p.toml",
        COMMAND
        + 'command = "{dir}/simulator {x} {y} {seed} SETUP >result 2>&-"\noutput = "result"',
    ),
}


def as_toml(value):
    if not isinstance(value, dict):
        return json.dumps(value)
    return "{ " + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + " }"


def problem_file(model, setups):
    """Its name and its text."""
    sections = {"objectives": {"a": "min", "b": "min"}}
    if "cases" in setups:
        derived = {"most_a": "max(a)", "most_b": "max(b)"}
        sections = {"objectives": dict.fromkeys(derived, "min"), "derived": derived, "cases": CASES}
    if "fidelities" in setups:
        sections["fidelities"] = FIDELITIES
    file, text = MODELS[model]
    if model == "function":
        return file, text.replace("SECTIONS", repr(sections))
    values = "{load}" if "cases" in setups else "0", "{cells}" if "fidelities" in setups else "0"
    lines = "\n".join(f"{name} = {as_toml(section)}" for name, section in sections.items())
    return file, text.replace("SECTIONS", lines).replace("SETUP", " ".join(values))


def call_of(record):
    """As the model notes it."""
    values = CASES.get(record.get("case"), {}) | FIDELITIES.get(record.get("fidelity"), {})
    design = record["design"]
    return f"{design['x']!r} {design['y']!r} {values.get('load', 0)} {values.get('cells', 0)}"


def cost_of(records):
    return sum(FIDELITIES.get(r.get("fidelity"), {}).get("relative_cost", 1) for r in records)


def family(process):
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(process.pid)
        return [root, *root.children(recursive=True)]
    return []


def send(members, number):
    for member in members:
        with contextlib.suppress(psutil.Error):
            member.send_signal(number)


def name_of(member):
    """None once it has ended."""
    with contextlib.suppress(psutil.Error):
        return member.name() if member.is_running() and member.status() != "zombie" else None
    return None


@contextlib.contextmanager
def small_disk(folder):
    """Whether a tmpfs could be mounted there."""
    mounting = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", folder]
    mounted = not subprocess.run(mounting, capture_output=True).returncode
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.call(["umount", "-l", folder])


class Trial:
    def __init__(self, seed, folder):
        self.rng, self.folder = random.Random(seed), folder
        self.out, self.filler = folder / "disk/run", folder / "disk/filler"
        self.log = self.out / "evaluations.jsonl"
        self.model, self.workers = self.rng.choice(list(MODELS)), self.rng.randint(1, 4)
        self.is_async, self.budget = bool(seed % 2), 24 + 12 * self.workers
        self.setups = SETUPS[seed % len(SETUPS)]
        self.cases = len(CASES) if "cases" in self.setups else 1
        file, text = problem_file(self.model, self.setups)
        (folder / file).write_text(text)
        (folder / "simulator").write_text(SIMULATOR)
        (folder / "simulator").chmod(0o755)
        (folder / "calls").touch()
        self.lambda_ = self.rng.choice([1, 6])
        # Only the surrogate drops cases and uses the coarse fidelity.
        named = ["nsga2", "spea2", "hypervolume", "epsilon"] * 2
        selector = self.rng.choice(named + ["auto"] * (12 if self.setups else 1))
        self.start = [
            *("run", selector, file),
            *("--seed", seed, "--alpha", 6, "--lambda", self.lambda_, "--evaluations", self.budget),
            "--async" if self.is_async else "--no-async",
        ]
        self.struck = Counter()
        #: How many calls may go unlogged, and how often each logged one had been made.
        self.excused, self.settled = 0, {}

    def calls(self):
        return Counter((self.folder / "calls").read_text().splitlines())

    def records(self):
        lines = self.log.read_text().split("\n")[1:-1] if self.log.exists() else []
        return {call_of(record): record for record in map(json.loads, lines)}, len(lines)

    def launch(self, fault):
        words = ["resume", self.out]
        if not (self.out / "run.json").exists():
            words = [*self.start, "--workers", self.workers, "--out", self.out, "--force"]
        process = subprocess.Popen(
            [PISA, *map(str, words), "--no-plot"],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        members = self.strike(process, fault) if fault else []
        try:
            output = process.communicate(timeout=HANG_SECONDS)[0]
        except subprocess.TimeoutExpired:
            send([*members, *family(process)], signal.SIGKILL)
            raise AssertionError(f"hangs after {fault}") from None
        deadline = time.monotonic() + 15
        while left := [member for member in members if name_of(member)]:
            assert time.monotonic() < deadline, f"{left} outlived {fault}"
            time.sleep(0.05)
        self.filler.unlink(missing_ok=True)
        finished = process.returncode == 0 and (
            "(evaluation budget)" in output or "is finished" in output
        )
        assert finished or (fault and process.returncode), (fault, output)
        if fault == "torn log" and not finished and self.records()[1]:
            self.tear()
        self.check()
        return finished

    def strike(self, process, fault):
        """Mostly amid the evaluations, and sometimes during start-up or replay."""
        if self.rng.random() < 0.15:
            time.sleep(self.rng.random() * 0.6)
        else:
            target, deadline = (
                self.calls().total() + self.rng.randint(1, 16),
                time.monotonic() + HANG_SECONDS,
            )
            while (
                self.calls().total() < target
                and process.poll() is None
                and time.monotonic() < deadline
            ):
                time.sleep(0.02)
            time.sleep(self.rng.random() * 0.03)
        members = family(process) if process.poll() is None else []
        victims = [m for m in members if fault != "lost worker" or name_of(m) == "pisa-worker"]
        if not victims:
            return members
        self.rng.shuffle(victims)
        if fault == "full disk":
            with contextlib.suppress(OSError):
                self.filler.write_bytes(bytes(4 << 20))
        else:
            number = self.rng.choice(SIGNALS) if fault.startswith("signal") else signal.SIGKILL
            send(victims if fault.endswith(("all", "log")) else victims[:1], number)
        self.struck[fault] += 1
        # A signal that reaches a worker first lets it start its design again, once.
        self.excused += self.workers * (2 if fault.endswith(("all", "log")) else 1)
        return members

    def tear(self):
        """As a power cut does: part of the last line is missing, or zeros."""
        data = self.log.read_bytes()
        if data.endswith(b"\n"):
            self.settled.pop(list(self.records()[0])[-1], None)
            cut = self.rng.randint(2, 60)
            self.log.write_bytes(data[:-cut] + bytes(self.rng.choice([0, cut])))
            self.excused += 1

    def check(self):
        (records, lines), calls = self.records(), self.calls()
        assert len(records) == lines, "a call is logged twice"
        assert cost_of(records.values()) <= self.budget, "past the budget"
        assert set(self.settled) <= set(records), "a logged result is lost"
        for call, record in records.items():
            assert record["outputs"] == {"a": record["design"]["x"], "b": record["seed"]}, record
            assert self.settled.setdefault(call, calls[call]) == calls[call], "paid twice"
        assert calls.total() - lines <= self.excused, "more was lost than was in flight"

    def check_front(self, records):
        """Each design has all its calls at the last fidelity, and no other design its number."""
        designs = {(r["number"], *r["design"].values()) for r in records}
        assert len(designs) == len({d[0] for d in designs}) == len({d[1:] for d in designs})
        fine = [r for r in records if r.get("fidelity") != "coarse"]
        with (self.out / "nondominated.csv").open() as file:
            for number, _, b, *_ in list(csv.reader(file))[1:]:
                seeds = [r["seed"] for r in fine if r["number"] == int(number)]
                assert len(seeds) == self.cases and float(b) == max(seeds), "a false front"

    def run(self):
        (self.folder / "disk").mkdir()
        with small_disk(self.folder / "disk") as mounted:
            faults = self.rng.choices(FAULTS if mounted else FAULTS[:-1], k=self.rng.randint(1, 3))
            for fault in [*faults, None]:
                if self.launch(fault):
                    break
            records, logged = self.records()
            self.lost = self.calls().total() - logged
            left = self.budget - cost_of(records.values())
            assert left < self.lambda_ * self.cases, "the budget was not spent"
            self.check_front(records.values())
            # A surrogate goes on from its log, and does not retrace its steps.
            if not self.is_async and "auto" not in self.start:
                whole = [*self.start, "--workers", 4, "--in-process", "--no-plot", "--out", "whole"]
                subprocess.run(
                    [PISA, *map(str, whole)], cwd=self.folder, capture_output=True, check=True
                )
                fronts = (folder / "front.csv" for folder in (self.out, self.folder / "whole"))
                assert len({front.read_text() for front in fronts}) == 1, (
                    "another front than without faults"
                )
            return logged


def soak(seed):
    """What struck and what it cost, or the rule that was broken."""
    with tempfile.TemporaryDirectory(prefix="soak-") as folder:
        trial = Trial(seed, Path(folder))
        try:
            logged = trial.run()
        except AssertionError as error:
            what = ", ".join([trial.model, *trial.setups, str(dict(trial.struck))])
            print(f"seed {seed} ({what}): {error}", flush=True)
            return Counter({"BROKEN": 1})
        counts = {"runs": 1, "evaluations": logged, "calls lost in flight": trial.lost}
        return trial.struck + Counter(counts) + Counter(f"with {kind}" for kind in trial.setups)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=1000)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--at-once", type=int, default=6)
    given = parser.parse_args()
    with ThreadPoolExecutor(given.at_once) as pool:
        totals = sum(pool.map(soak, range(given.first, given.first + given.runs)), Counter())
    print(*(f"{name}: {count}" for name, count in sorted(totals.items())), sep="\n")
    sys.exit(bool(totals["BROKEN"]))
