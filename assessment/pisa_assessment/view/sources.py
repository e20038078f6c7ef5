"""From the paths that a user names to the data of a page."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pisa_assessment.folders import run_files
from pisa_assessment.loading import find_run_folders
from pisa_assessment.run_folders import read_run
from pisa_assessment.view.designs import Designs
from pisa_assessment.view.insight import SurrogateCache
from pisa_assessment.view.logs import read_log
from pisa_assessment.view.payload import payload
from pisa_assessment.view.tables import TableOptions, read_table
from pisa_models.history.folder import LOG_NAME, RunRecord, open_history
from pisa_models.history.history import History
from pisa_support.errors import InputError
from pisa_support.process.shared_files import forget_names


@dataclass
class Sources:
    """Runs, studies, tables and folders of tables, side by side. It may be read many times."""

    paths: Sequence[Path]
    options: TableOptions = field(default_factory=TableOptions)
    #: The user's limits as typed. Without a table to apply to, the page starts with them.
    limits: Sequence[str] = ()
    #: From the runner: what a run has spent and has left, and whether it lives.
    outlook: Callable[[Path, RunRecord, History], dict[str, Any]] = lambda *_: {}
    state_of: Callable[[Path], str] = lambda folder: RunRecord.read(folder).status
    _surrogates: SurrogateCache = field(default_factory=SurrogateCache)
    _logged: list[Path] = field(default_factory=list)

    def data(self) -> dict[str, Any]:
        """As the page's scripts take it."""
        found, tables, notes = list[Designs](), list[Path](), list[str]()
        for path in self.paths:
            forget_names(path)
            if not path.exists():
                raise InputError(f"{path} does not exist; name a run, a study or a table")
            if path.is_file():
                tables.append(path)
            elif (folders := find_run_folders(path, notes)) is not None:
                found += [run for folder in folders for run in self._of_run(folder, notes)]
            else:
                files, skipped = run_files(path)
                notes += skipped
                tables += [file.path for file in files]
        if found and not tables and (self.options.wishes.objectives or self.options.maximise):
            raise InputError(
                "a run knows its objectives; --objectives and --maximise are for tables"
            )
        runs = list(found)
        for path in tables:
            found += read_table(path, self.options, found)
            if runs and not found[-1].problem:
                notes.append(
                    f"{path} is listed at the top as another problem, since its objectives are not "
                    f"those of {runs[0].path}; --objectives and --maximise can make them agree"
                )
        if not found:
            raise InputError("; ".join(["there is nothing to show", *notes[:3]]))
        if len(found) == len(self.paths):
            found = _told_apart(found)
        found[0].notes += notes[:10]
        self._logged = [run.path for run in found if run.is_log]
        data = payload(", ".join(map(str, self.paths)), found)
        return data | {"limits": [] if tables else list(self.limits)}

    def states(self) -> dict[str, str]:
        """Of each logged run that was last read. Telling a dead one may take seconds."""
        return {str(folder): self.state_of(folder) for folder in self._logged}

    def stamp(self) -> list[tuple[int, int]]:
        """Changes when `data` would."""
        files = [path for path in self.paths if not path.is_dir()]
        for path in self.paths:
            for folder, children, names in os.walk(path):
                if "run.json" in names:
                    children.clear()
                    names = [name for name in names if name in ("run.json", LOG_NAME)]
                files += [Path(folder, name) for name in names]
        stamps = []
        for file in files:
            try:
                with file.open("rb") as opened:  # Unlike `stat`, this makes NFS ask its server.
                    stamps.append(((info := os.fstat(opened.fileno())).st_mtime_ns, info.st_size))
            except OSError:
                continue
        return stamps

    def _of_run(self, folder: Path, notes: list[str]) -> list[Designs]:
        record = RunRecord.read(folder)
        if (history := open_history(folder)) is not None:
            designs = read_log(history, folder, record, self._surrogates)
            designs.facts["outlook"] = self.outlook(folder, record, history)
            return [designs]
        if not record.objectives or not (folder / "front.csv").exists():
            notes.append(
                f"{folder} has no front yet; only runs of your own problems show as they go"
            )
            return []
        run = read_run(folder, record, False, {})
        return [
            replace(
                designs,
                label=run.algorithm,
                problem=run.problem,
                path=folder,
                history=run.history,
                true_front=run.true_front,
                notes=list(run.notes),
                # A front alone does not show what matters.
                insight=None,
            )
            for designs in read_table(folder / "front.csv", TableOptions())
        ]


def _told_apart(sources: list[Designs]) -> list[Designs]:
    """Sources that were named one by one, with labels and notes that say which is which."""
    if len({source.label for source in sources}) < len(sources):
        sources = [replace(source, label=str(source.path)) for source in sources]
    if sum(source.is_log for source in sources) < 2:
        return sources
    return [
        replace(own, notes=[f"{own.path}: {note}" for note in own.notes]) if own.is_log else own
        for own in sources
    ]
