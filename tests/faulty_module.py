"""Our own programs with one rule broken: faulty_module.py ROLE FAULT PARAMFILE BASE POLL."""

import os
import sys
import time
from pathlib import Path

from pisa_protocol.disk import Disk
from pisa_protocol.program import serve
from pisa_selectors.nsga2 import SELECTOR
from pisa_variators.catalog import ZDT

role, fault, parameters, base, poll = sys.argv[1:]


class Faulty(Disk):
    def write(self, path, data):
        name, lines = path.removeprefix(base), data.split(b"\n")
        if name.endswith((".alive", ".stamp")):
            return
        if name in ("arc", "var") and data != b"0":
            if fault == "count":
                lines[0] = b"7"
            elif fault == "no-end":
                lines.pop()
            elif fault == "repeat":
                lines[2] = lines[1]
            elif fault == "unknown":
                lines[1] = b"999"
            elif fault == "nan":
                lines[1] = lines[1].split()[0] + b" nan 1"
            elif fault == "reuse":
                lines[1:-1] = [b"%d 1 1" % number for number in range(len(lines) - 2)]
            elif fault == "state-first":
                super().write(base + "sta", b"2\n" if name == "arc" else b"3\n")
                time.sleep(1)
        if fault == "no-clear" and data == b"0" and os.path.getsize(path) > 2:
            return
        if name == "sta" and int(data) in (9, 11) and fault == "no-reset":
            time.sleep(60)
        if name == "sta" and int(data) in (2, 3) and fault == "wrong-state":
            lines = [b"8"]
        if name == "sta" and int(data) in (2, 3) and fault == "crash":
            print("assertion failed", flush=True)
            os._exit(3)
        super().write(path, b"\n".join(lines))


# Without a guardian there is no heartbeat, so this looks like any foreign program.
sys.modules["pisa_protocol.presence"].Guardian = lambda heartbeat: open(os.devnull)  # noqa: SIM115
serve(SELECTOR if role == "selector" else ZDT, Path(parameters), base, float(poll), Faulty())
if fault == "no-exit":
    time.sleep(60)
