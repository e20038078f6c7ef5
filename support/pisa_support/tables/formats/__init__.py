"""Result files of any tool. `read_results` knows a format by its marks, one module for each."""

from pathlib import Path

from pisa_support.errors import InputError
from pisa_support.tables.formats import (
    dakota,
    jmetal,
    moeaframework,
    optuna,
    ours,
    plain,
    platypus,
    pymoo,
)
from pisa_support.tables.results import Results
from pisa_support.tables.sheets import Reading
from pisa_support.tables.sources import Source

# Those that are known without a header come first.
_FORMATS = (ours, moeaframework, platypus, pymoo, jmetal, optuna, dakota)


def read_results(path: Path, reading: Reading | None = None) -> Results:
    """The file's columns and what they mean. Its `sheet.notes` say what was decided on the way."""
    try:
        return _read(Source(path, reading or Reading()))
    except MemoryError:
        pass
    raise InputError(f"{path}: too large for the memory; split it, or save fewer of its columns")


def _read(source: Source) -> Results:
    for module in _FORMATS:
        results: Results | None = module.read(source)
        if results is not None:
            break
    else:
        results = plain.describe(source.sheet)
    if results.format != ours.FORMAT:
        results.labels = plain.label_columns(results)
    return results
