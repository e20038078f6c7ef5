"""Sending a Python object to a fresh interpreter, lambdas and notebook functions included."""

import contextlib
import io
import pickle
import re
import sys
import threading
import types
from pathlib import Path
from typing import IO, Any

import cloudpickle

from pisa_models.workers.module_state import apply_settings, module_settings, watch_scratch
from pisa_models.workers.pool import LoadError
from pisa_support.process.forking import note_users_code

_LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}
_GUARD = re.compile(r"""__name__\s*[=!]=\s*["']__main__|__main__["']\s*==\s*__name__""")


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes what the worker needs besides the object itself."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.from_main: dict[str, object] = {}

    def reducer_override(self, value: Any) -> Any:
        # A plain lock only guards, but queues and events wait for a thread that stays behind.
        if isinstance(value, threading.Condition | threading.Thread):
            raise TypeError("it works with a thread")
        if type(value) in _LOCKS:
            return _LOCKS[type(value)], ()
        # pymoo's objects leave their pools, and whatever else they are told to, behind in silence.
        if getattr(getattr(type(value), "__getstate__", None), "__module__", "").startswith(
            "pymoo."
        ):
            return object.__new__, (type(value),), vars(value), None, None, _set_attributes
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, types.FunctionType | type):
            self.modules.add(value.__module__)
            name = value.__name__
            if value.__module__ == "__main__" and vars(sys.modules["__main__"]).get(name) is value:
                self.from_main[name] = value
        return super().reducer_override(value)


def _set_attributes(holder: object, attributes: dict[str, Any]) -> None:
    vars(holder).update(attributes)


def _guarded_script() -> str | None:
    """The main script, if multiprocessing may import it without starting it all over."""
    path: str | None = getattr(sys.modules["__main__"], "__file__", None)
    with contextlib.suppress(OSError):
        return path if path and _GUARD.search(Path(path).read_text(errors="replace")) else None
    return None


def pack(value: object, *, same_machine: bool) -> bytes:
    """Raises LoadError if it holds what cannot be copied, such as an open pipe or a thread."""
    packer = _Packer(buffer := io.BytesIO())
    try:
        packer.dump(value)
        script = _guarded_script() if same_machine and packer.from_main else None
        settings = module_settings(packer.modules) if same_machine else {}
        packer.dump((dict(packer.from_main), script, settings))
    except Exception as error:
        raise LoadError(f"the model cannot be sent to a worker: {error}") from None
    return buffer.getvalue()


def unpack(payload: bytes) -> Any:
    """The object, in the worker."""
    note_users_code()
    scratch = watch_scratch()
    unpickler = pickle.Unpickler(io.BytesIO(payload))
    value = unpickler.load()
    from_main, script, settings = unpickler.load()
    apply_settings(settings, scratch)
    # A model's own pool sends its functions by name, and a spawned one imports the script.
    main = types.ModuleType("__main__")
    vars(main).update(from_main, **({"__file__": script} if script else {}))
    sys.modules["__main__"] = sys.modules["__mp_main__"] = main
    return value
