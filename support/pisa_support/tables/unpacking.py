"""The bytes of a table's file, out of whatever compressed it, within a limit on their size."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pisa_support.errors import InputError
from pisa_support.text.decoding import read_bytes

if TYPE_CHECKING:
    import zipfile

MOST_UNPACKED = 256 << 20
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
ZIP = b"PK\x03\x04"
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ\0": "lzma"}
_NOT_READ = {
    (b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, and opening one can run any code; "
    "save the numbers with numpy.savetxt or DataFrame.to_csv",
    (b"MATLAB 5", b"MATLAB 7"): "a MAT-file; save the numbers with writematrix or writetable",
    (b"SQLite format 3",): "a database; for Optuna, use study.trials_dataframe().to_csv(FILE)",
    (b"PAR1\x15", b"ARROW1"): "a Parquet or Arrow file; save it with DataFrame.to_csv",
    (b"\x89HDF",): "an HDF5 file; save the numbers as CSV",
    (b"RDX3", b"X\n\0\0\0"): "R's own format; save the table with write.csv",
}


def check_size(path: Path, rows: int, cells: int) -> None:
    """Refuse a table before it fills the memory."""
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(
            f"{path}: over the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells; split it, or "
            "delete what lies outside the table"
        )


def unpack(path: Path) -> bytes:
    """The content, known by its first bytes. A workbook or NumPy archive stays a zip file."""
    data = read_bytes(path)
    if module := next((name for mark, name in _COMPRESSORS.items() if data.startswith(mark)), ""):
        data = _drain(path, lambda: __import__(module).open(io.BytesIO(data)))
    if data.startswith(ZIP):
        archive = open_zip(path, data)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) == 1 and not names[0].endswith(".npy"):
            data = member(path, archive, names[0])
    for marks, what in _NOT_READ.items():
        if data.startswith(marks):
            raise InputError(f"{path}: this is {what}")
    return data


def open_zip(path: Path, data: bytes) -> "zipfile.ZipFile":
    """A zip file whose members together keep within the limit."""
    import zipfile

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except Exception as error:
        raise damaged(path, error) from None
    # zipfile never yields more than a member declares.
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED:
        raise _too_large(path)
    return archive


def member(path: Path, archive: "zipfile.ZipFile", name: str) -> bytes:
    """One file of an archive."""
    return _drain(path, lambda: archive.open(name))


def _drain(path: Path, opening: Callable[[], Any]) -> bytes:
    parts, size = [], 0
    try:
        with opening() as stream:
            while size <= MOST_UNPACKED and (part := stream.read(1 << 22)):
                size += len(part)
                # What is large is first only measured, so that a refusal costs no memory.
                parts += [part] * (size <= MOST_UNPACKED // 16)
        if MOST_UNPACKED // 16 < size <= MOST_UNPACKED:
            with opening() as stream:
                parts = [stream.read()]
    except MemoryError:
        raise
    except Exception as error:  # Each compressor has errors of its own.
        raise damaged(path, error) from None
    if size > MOST_UNPACKED:
        raise _too_large(path)
    return b"".join(parts)


def damaged(path: Path, error: BaseException) -> InputError:
    """For a library's complaint about a binary file."""
    return InputError(f"{path}: cannot be opened ({error}); copy it again, or save it as CSV")


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: unpacks to more than the limit of {MOST_UNPACKED >> 20} MiB; split it, or save "
        "only the columns that you need"
    )
