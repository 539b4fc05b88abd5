"""The Parquet files of a folder. Each is only ever replaced whole, in one step."""

import errno
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dvrp.errors import DvrpError, InputError
from dvrp.files.atomic import make_folder, write_atomically
from dvrp.store.schema import FORMAT, SCHEMA, Key

_DAMAGE = (pa.ArrowException, OSError, UnicodeError)


class DamagedFileError(InputError):
    """A Parquet file that is cut short or corrupt."""

    def __init__(self, path: Path) -> None:
        cause = "the file is damaged or cut short. Run the experiment again to repair the folder"
        super().__init__(cause, path)


def parts_in(folder: Path) -> list[Path]:
    """List a folder's files in order. Like pandas, pass over names that start with `.` or `_`."""
    return sorted(path for path in folder.glob("[!._]*") if path.is_file())


def new_part(folder: Path, number: int) -> Path:
    """Choose the path of a new file. Its name sorts by age, and is unique across machines."""
    return folder / f"{number:05}-{uuid.uuid4().hex[:12]}.parquet"


def version_of(path: Path) -> str:
    """A text that changes whenever the file is replaced."""
    status = path.stat()
    return f"{path.name} {status.st_ino} {status.st_size} {status.st_mtime_ns}"


def read_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """Read a Parquet file, with those of the columns that it has. Raises `DamagedFileError`."""
    content = pa.BufferReader(path.read_bytes())
    try:
        return _read(content, columns, verify=True)
    except _DAMAGE as error:
        raise DamagedFileError(path) from error


def _read(source: object, columns: Sequence[str] | None, verify: bool) -> pa.Table:
    """Read Parquet in this thread alone.

    If one of Arrow's own threads lets go of a Python object while Python exits, the process aborts.
    """
    file = pq.ParquetFile(source, page_checksum_verification=verify, pre_buffer=False)
    return file.read(columns and list(columns), use_threads=False)


def keys_held(path: Path) -> set[Key] | None:
    """Give the runs whose traces a file holds, without reading the traces.

    None if the file is gone or damaged.
    """
    with suppress(FileNotFoundError), path.open("rb") as file, suppress(*_DAMAGE, KeyError):
        return set(keys_of(_read(file, Key._fields, verify=False)))
    return None


def read_row_part(path: Path, columns: Sequence[str] | None = None) -> pa.Table:
    """A file of `runs`, with exactly these columns. Those that it lacks are null."""
    schema = pa.schema([SCHEMA.field(name) for name in columns or SCHEMA.names])
    table = read_part(path, list({"format", *Key._fields, *schema.names}))
    present = set(table.column_names)
    if "format" in present:
        check_format(pc.max(table["format"]).as_py() or FORMAT, path)
    if missing := [name for name in Key._fields if name not in present]:
        raise InputError(f"not a table of runs: it has no column '{missing[0]}'", path)
    arrays = [table[name] if name in present else pa.nulls(len(table)) for name in schema.names]
    try:
        return pa.table(arrays, names=schema.names).cast(schema, safe=False)
    except pa.ArrowException as error:
        raise InputError(f"not a table of runs: {error}", path) from error


def keys_of(table: pa.Table) -> list[Key]:
    return list(map(Key, *(table[name].to_pylist() for name in Key._fields)))


def check_format(found: int, path: Path) -> None:
    """Raise an `InputError` if the file's format is newer than this release can read."""
    if found > FORMAT:
        cause = f"written by a newer dvrp, in format {found}; this one reads up to {FORMAT}"
        raise InputError(f"{cause}. Upgrade dvrp", path)


def write_part(path: Path, table: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(
        table, sink, compression="zstd", write_statistics=False, write_page_checksum=True
    )
    write_file(path, sink.getvalue().to_pybytes())


def write_file(path: Path, content: bytes) -> None:
    """Write a file atomically, making its folder if need be. A full disk is a `DvrpError`."""
    try:
        make_folder(path.parent)
        write_atomically(path, content)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise DvrpError(
            f"{path}: the disk is full ({error.strerror}). The runs stored so far are safe: "
            "free some space, then give the same command again"
        ) from error
