"""Copies of the cases that came from users' files: one for a folder, not one in every trace."""

import gzip
import json
import zlib
from pathlib import Path

from dvrp.errors import InputError
from dvrp.instances.catalogue import is_named
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace
from dvrp.store.parts import write_file

CASES = "cases"


def keep_case(folder: Path, case: Instance) -> None:
    """Store a copy of a case that its name does not identify. This also mends a damaged copy."""
    if is_named(case.name):
        return
    path = case_path(folder, case.name, case.checksum())
    content = gzip.compress(json.dumps(case.to_dict()).encode(), compresslevel=1, mtime=0)
    if not path.exists() or path.read_bytes() != content:
        write_file(path, content)


def with_kept_case(folder: Path, trace: Trace) -> Trace:
    """The trace with a copy of its case, if the name is not enough to find that."""
    path = case_path(folder, trace.case, str(trace.checksum))
    if not path.exists():
        return trace
    try:
        return trace.model_copy(update={"instance": json.loads(gzip.decompress(path.read_bytes()))})
    except (EOFError, gzip.BadGzipFile, ValueError, zlib.error) as error:
        raise InputError(
            "the file is damaged. Run the experiment again to mend it", path
        ) from error


def case_path(folder: Path, name: str, checksum: str) -> Path:
    """Give the path of a case's copy.

    It depends on the name as well as the checksum, since two files with the same orders differ in
    their names and their customers' ids.
    """
    return folder / CASES / Path(f"{checksum}-{zlib.crc32(name.encode()):08x}.json.gz").name
