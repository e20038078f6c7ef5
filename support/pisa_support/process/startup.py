"""Quick imports for a command, since start-up is half of a short run."""

import contextlib
import gc
import importlib.util
import os
import sys
from collections.abc import Iterator
from typing import Any

_THREADS = "OPENBLAS_NUM_THREADS"


@contextlib.contextmanager
def quick_imports(*, runs_users_code: bool) -> Iterator[None]:
    """For the first imports of NumPy and moocore in a process of our own."""
    # BLAS's idle threads spin against our two processes. Only a user's model has work for them.
    limit = not runs_users_code and _THREADS not in os.environ
    if limit:
        os.environ[_THREADS] = "1"
    # Modules are never garbage, so the collector need not look at them, now or at exit.
    gc.disable()
    try:
        if not runs_users_code:
            _import_moocores_functions()
        yield
    finally:
        if limit:
            del os.environ[_THREADS]
        gc.freeze()
        gc.enable()


def _import_moocores_functions() -> None:
    """Put off the rest of that package, whose downloader takes as long to import as NumPy.

    Any other name, or any other layout of the package, gets the ordinary import.
    """
    spec = None if "moocore" in sys.modules else importlib.util.find_spec("moocore")
    if spec is None or spec.loader is None or spec.origin is None:
        return
    package, loader = importlib.util.module_from_spec(spec), spec.loader
    sys.modules["moocore"] = package
    try:
        functions = importlib.import_module("moocore._moocore")
    except ImportError:
        del sys.modules["moocore"]
        return

    def complete(name: str) -> Any:
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, name)

    vars(package).update({k: v for k, v in vars(functions).items() if not k.startswith("_")})
    vars(package)["__getattr__"] = complete
    installed = os.listdir(os.path.dirname(os.path.dirname(spec.origin)))
    records = [n for n in installed if n.startswith("moocore-") and n.endswith(".dist-info")]
    if len(records) == 1:
        vars(package)["__version__"] = records[0].removesuffix(".dist-info").partition("-")[2]
