import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from helpers import ROOT, kill_family

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Windows lacks echo, cat and the like, which stand in for solvers in many tests.
folders = [Path(sys.executable).parent, *[ROOT / "tests/windows_programs"] * (os.name == "nt")]
os.environ["PATH"] = os.pathsep.join([*map(str, folders), os.environ["PATH"]])


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spawn():
    """Starts programs in the background, and kills whatever is left of them afterwards."""
    started = []

    def start(*command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(subprocess.Popen(list(map(str, command)), **(pipes | options)))
        return started[-1]

    yield start
    for process in started:
        kill_family(process)
        process.communicate()


@pytest.fixture
def shared_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public reference data is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def c_selector(tmp_path_factory):
    program = tmp_path_factory.mktemp("c") / "selector"
    source = ROOT / "examples/pisa-modules/selector.c"
    try:
        subprocess.run(
            ["cc", "-std=c99", "-Wall", "-Werror", "-O1", "-o", program, source], check=True
        )
    except FileNotFoundError:
        pytest.skip("no C compiler")
    return program


@pytest.fixture
def scheduler(spawn):
    """A real Dask scheduler on loopback, with two worker processes."""
    distributed = pytest.importorskip("distributed")
    if os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
        pytest.skip("under Wine, Dask's scheduler never ends calibrating its clock")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        processes=False,
        protocol="tcp://",
    ) as cluster:
        options = ["--nthreads", 1, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        # Even without a dashboard a worker serves HTTP, by default on every interface.
        options += ["--dashboard-address", "127.0.0.1:0"]
        quiet = {"stdout": subprocess.DEVNULL}
        workers = [
            spawn("dask", "worker", cluster.scheduler_address, *options, **quiet) for _ in range(2)
        ]
        cluster.wait_for_workers(2, timeout=90)
        yield cluster.scheduler_address, workers


@pytest.fixture
def mount():
    """Mounts the folder `export` under a new name."""
    os.mkdir("export")
    mounted = []

    def bind(name, *options):
        os.mkdir(name)
        if not shutil.which("bindfs") or subprocess.call(["bindfs", *options, "export", name]):
            pytest.skip("bindfs cannot mount here")
        mounted.append(Path(name).absolute())
        return name

    yield bind
    for folder in mounted:
        subprocess.call([shutil.which("fusermount3") or "fusermount", "-uz", folder])


@pytest.fixture
def small_disk():
    """A folder on a disk of 4 MB."""
    os.mkdir("disk")
    folder = Path("disk").absolute()
    mounting = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mounting, capture_output=True).returncode:
        pytest.skip("a tmpfs cannot be mounted here")
    yield folder
    subprocess.call(["umount", "-l", folder])
