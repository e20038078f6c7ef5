"""Sets up .venv on first use, then:

python run_pisa.py [SELECTOR] VARIATOR [options]   is `pisa run`
python run_pisa.py test [pytest options]           runs the quick tests; with -m slow, the others
python run_pisa.py list | resume | study | ...     is that `pisa` command
"""

import os
import signal
import subprocess
import sys
import zlib
from pathlib import Path

ROOT = Path(__file__).absolute().parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / "python")
COMMANDS = (
    *("run", "new", "try", "resume", "join", "export", "list", "check", "study", "compare"),
    *("pick", "predict", "report", "status", "view", "ask", "tell", "-h", "--help", "--version"),
)


def has_pip() -> bool:
    try:
        return not subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode
    except OSError:
        return False


def install(extras: str) -> None:
    """Install the project, unless a marker shows that it is up to date."""
    marker = VENV / f"installed-{extras or 'run'}"
    wanted = f"{ROOT} {zlib.crc32((ROOT / 'pyproject.toml').read_bytes())}".encode(errors="replace")
    if marker.exists() and marker.read_bytes() == wanted:
        return
    print(f"Setting up {VENV}; this happens once.", file=sys.stderr)
    project = f"{ROOT}[{extras}]" if extras else ROOT
    steps = [
        [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-e", project],
        [PYTHON, "-m", "compileall", "-q", *ROOT.glob("*/pisa_*")],
    ]
    if not has_pip():
        steps.insert(0, [getattr(sys, "_base_executable", "python"), "-m", "venv", "--clear", VENV])
    for step in steps:
        if status := subprocess.call(step, stdout=sys.stderr):
            sys.exit(status)
    marker.write_bytes(wanted)


def main(words: list[str]) -> None:
    if words[0] == "test":
        install("test")
        os.chdir(ROOT)
        # One worker more than there are processors, since many tests wait for other processes.
        count = "from pisa_support.process import system; print(system.processors() + 1)"
        workers = subprocess.check_output([PYTHON, "-c", count], text=True).strip()
        options = ["-n", workers, "--dist", "worksteal", "-m", "not slow"]
        command = [PYTHON, "-m", "pytest", *options, *words[1:]]
    else:
        install("")
        command = [str(PROGRAMS / "pisa"), *["run"] * (words[0] not in COMMANDS), *words]
    if os.name != "nt":
        os.execv(command[0], command)
    # Ctrl-C reaches the command too, and we must wait while it saves its results.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("pisa-emo needs Python 3.11 or later")
    main(sys.argv[1:] or ["--help"])
