"""The files that a command finds in its evaluation's folder, laid out as in the problem's."""

import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError
from pisa_support.paths import relative_path

_TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")


class Template(NamedTuple):
    """The filled-in file's place, and its text; bytes that do not decode stay as they are."""

    place: str
    text: str
    encoding: str
    executable: bool


class Inputs:
    """A command's `files` and templates."""

    def __init__(
        self, folder: Path, files: Sequence[str], templates: str | Sequence[str] | None
    ) -> None:
        templates = [templates] if isinstance(templates, str | os.PathLike) else templates or []
        templates = [name for name in templates if name]
        for name in [*files, *templates]:
            if not (folder / name).exists():
                raise InputError(f"{folder / name}: no such file; paths are relative to {folder}")
        self._copies = {_place(folder, name): folder / name for name in files}
        self.templates = [_read_template(folder, name) for name in templates]
        if len({template.place for template in self.templates}) < len(templates):
            raise InputError("two templates would be written to the same file; rename one")

    def places(self) -> list[str]:
        """Relative paths that mean the evaluation's own copy, as does anything below them."""
        return [*self._copies, *(template.place for template in self.templates)]

    def sources(self) -> list[Path]:
        """All that is copied."""
        trees = ([path, *sorted(path.rglob("*"), key=_parts)] for path in self._copies.values())
        return [path for tree in trees for path in tree]

    def copy_to(self, folder: Path) -> None:
        """Copy the files into an evaluation's folder."""
        for place, source in self._copies.items():
            if folder.resolve().is_relative_to(source.resolve()):
                raise Failure(
                    f"the run's folder lies inside {source}, which is copied for every "
                    "evaluation; choose an --out elsewhere, or name fewer files"
                )
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            if source.is_dir():
                shutil.copytree(source, folder / place, dirs_exist_ok=True)
            else:
                shutil.copy(source, folder / place)

    def write_templates(self, folder: Path, fill: Callable[[str], str]) -> None:
        """Write the filled-in templates."""
        for place, text, encoding, executable in self.templates:
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(fill(text).encode(encoding, "surrogateescape"))
            if executable:
                (folder / place).chmod(0o755)


def _parts(path: Path) -> tuple[str, ...]:
    """Paths themselves sort without regard to case on Windows."""
    return path.parts


def _place(folder: Path, name: str) -> str:
    """What lies outside the problem's folder goes to the top of the evaluation's."""
    relative = Path(relative_path(folder / name, folder))
    is_outside = ".." in relative.parts or relative.is_absolute()
    return (folder / name).resolve().name if is_outside else relative.as_posix()


def _read_template(folder: Path, name: str) -> Template:
    if (folder / name).is_dir():
        raise InputError(
            f"{folder / name} is a folder; name it under files, and its templates here"
        )
    data, place = (folder / name).read_bytes(), Path(_place(folder, name))
    encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")
    place = place.with_suffix("") if place.suffix in _TEMPLATE_SUFFIXES else place
    return Template(
        place.as_posix(), data.decode(encoding, "surrogateescape"), encoding, data[:2] == b"#!"
    )
