"""What it takes to run a folder's experiment again: kept in one file, and unpacked to publish.

Nothing here, and no reader of a folder, ever imports or starts these files.
"""

import io
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path

import tomli_w

from dvrp.errors import InputError
from dvrp.store.manifest import read_manifest
from dvrp.store.parts import write_file

SOURCE, ARCHIVE, EXPERIMENT = "source", "source.zip", "experiment.toml"

Sources = Mapping[str, tuple[bytes, bool]]
"""By a file's relative path, its content and whether it is executable."""


def keep_sources(folder: Path, files: Sources) -> None:
    """Pack an experiment's files into `source.zip`, in place of an earlier experiment's.

    Without files there is no archive, since `folder.json` says it all.
    """
    if not files:
        (folder / ARCHIVE).unlink(missing_ok=True)
        return
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, (content, executable) in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o755 if executable else 0o644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    write_file(folder / ARCHIVE, packed.getvalue())


def publish_sources(folder: Path, out: Path) -> None:
    """Put a folder's experiment and its files into `source` of the published copy `out`.

    The copy's manifest must be written already.
    """
    if (folder / ARCHIVE).is_file():
        try:
            with zipfile.ZipFile(folder / ARCHIVE) as archive:
                for entry in archive.infolist():
                    path = Path(archive.extract(entry, out / SOURCE))
                    path.chmod(0o755 if entry.external_attr >> 16 & 0o100 else 0o644)
        except zipfile.BadZipFile as error:
            cause = "the file is damaged. Run the experiment again to mend it"
            raise InputError(cause, folder / ARCHIVE) from error
    elif published_experiment(folder):
        shutil.copytree(folder / SOURCE, out / SOURCE, symlinks=True)
    elif experiment := read_manifest(out).experiment:
        write_file(out / SOURCE / EXPERIMENT, tomli_w.dumps(experiment).encode())


def published_experiment(folder: Path) -> Path | None:
    """Find the experiment file of a published copy, or give None.

    It lies in a subfolder of `source` if its paths lead upwards.
    """
    return min((folder / SOURCE).rglob(EXPERIMENT), key=lambda path: len(path.parts), default=None)
