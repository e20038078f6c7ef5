"""Messages as the content of files, checked against the IDs that are alive. No I/O."""

from collections.abc import Sequence

from pisa_protocol import wire
from pisa_protocol.config import Config
from pisa_protocol.roles import Batch, Selection
from pisa_protocol.states import INI, SELECTION, VAR, Files

Message = Batch | Selection


class Ledger:
    """One side's record of the IDs that both may use."""

    def __init__(self) -> None:
        self._living: set[int] = set()

    def format(self, files: Files, message: Message, digits: int = 17) -> list[bytes]:
        """The content of each file, for a message that we send."""
        self._note(files, message)
        if isinstance(message, Batch):
            return [wire.format_batch(message, digits)]
        return [wire.format_ids(ids) for ids in message]

    def parse(self, files: Files, contents: Sequence[bytes], config: Config) -> Message:
        """The message in complete files; `wire.Violation` if it breaks a rule."""
        message: Message
        if files == SELECTION:
            message = wire.parse_selection(contents[0], contents[1], config, self._living)
        else:
            living = set() if files == INI else self._living
            message = wire.parse_batch(files[0], contents[0], config, living)
        self._note(files, message)
        return message

    def _note(self, files: Files, message: Message) -> None:
        if files != VAR:
            self._living.clear()
        self._living.update(message[0].tolist())
