"""The PISA files inside a run's folder."""

from pathlib import Path

from pisa_protocol import states, wire
from pisa_protocol.config import Config
from pisa_protocol.disk import Disk
from pisa_protocol.states import DATA_FILES
from pisa_support.errors import with_path
from pisa_support.text.settings import format_settings

BASE = "PISA_"
#: A foreign variator has a base of its own, so that the launcher sees what it sends.
RELAYED_BASE = "VARIATOR_"


def prepare_base(folder: Path, base: str, config: Config) -> None:
    """Write cfg and all other files afresh: the C programs abort on a missing one."""
    contents = {
        "cfg": format_settings(config.as_dict()).encode(),
        **dict.fromkeys(DATA_FILES, wire.CLEARED),
    }
    for name, data in (contents | {"sta": wire.STATE_BYTES[states.CREATE]}).items():
        path = str(folder / (base + name))
        try:
            Disk().write(path, data)
        except OSError as error:
            raise with_path(error, path) from None
