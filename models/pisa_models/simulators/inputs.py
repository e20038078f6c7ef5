"""The files that a command finds in its evaluation's folder, laid out as in the problem's."""

import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from pisa_models.workers.pool import Failure
from pisa_support.errors import InputError

_TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")


class Template(NamedTuple):
    """The filled-in file's place, and its text; bytes that do not decode stay as they are."""

    place: str
    text: str
    encoding: str
    executable: bool


class Inputs:
    """A command's `files` and `template`."""

    def __init__(self, folder: Path, files: Sequence[str], template: str | None) -> None:
        for name in [*files, *([template] if template else [])]:
            if not (folder / name).exists():
                raise InputError(f"{folder / name}: no such file; paths are relative to {folder}")
        self._copies = {_place(folder, name): folder / name for name in files}
        self.template = _read_template(folder, template) if template else None

    def places(self) -> list[str]:
        """Relative paths that mean the evaluation's own copy, as does anything below them."""
        return [*self._copies, *([self.template.place] if self.template else [])]

    def sources(self) -> list[Path]:
        """All that is copied."""
        trees = ([path, *sorted(path.rglob("*"))] for path in self._copies.values())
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

    def write_template(self, folder: Path, fill: Callable[[str], str]) -> None:
        """Write the filled-in template, if there is one."""
        if self.template:
            place, text, encoding, executable = self.template
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(fill(text).encode(encoding, "surrogateescape"))
            if executable:
                (folder / place).chmod(0o755)


def _place(folder: Path, name: str) -> str:
    """What lies outside the problem's folder goes to the top of the evaluation's."""
    relative = Path(os.path.relpath(folder / name, folder))
    return (folder / name).resolve().name if ".." in relative.parts else str(relative)


def _read_template(folder: Path, name: str) -> Template:
    data, place = (folder / name).read_bytes(), Path(_place(folder, name))
    encoding = {b"\xff\xfe": "utf-16-le", b"\xfe\xff": "utf-16-be"}.get(data[:2], "utf-8")
    place = place.with_suffix("") if place.suffix in _TEMPLATE_SUFFIXES else place
    return Template(
        str(place), data.decode(encoding, "surrogateescape"), encoding, data[:2] == b"#!"
    )
