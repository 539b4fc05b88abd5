"""What is submitted, and all that a cluster without our disk or the internet needs for it."""

import json
import os
import pickle
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from dvrp.errors import InputError
from dvrp.files.toml import read_toml
from dvrp.instances.catalogue import files_of
from dvrp.instances.suites.benchmarks import data_folder
from dvrp.runner.contenders.bundle import Bundle
from dvrp.runner.contenders.sources import Source
from dvrp.runner.experiments.cases import CASE_KEYS, pack_cases
from dvrp.runner.submission import entry
from dvrp.runner.workers.versions import library_versions
from dvrp.store.manifest import MANIFEST, Manifest, read_manifest, write_manifest
from dvrp.store.package import PACKAGE
from dvrp.store.parts import keys_of, new_part, write_part
from dvrp.store.reading import lost_traces, read_rows
from dvrp.store.schema import RUNS
from dvrp.store.writing import open_writer


@dataclass(frozen=True)
class Submission:
    """A file that has been checked, and the command that runs it."""

    command: Literal["run", "tune"]
    file: Path
    name: str
    out: Path
    sources: tuple[Source, ...] = ()
    """Of the user's own solvers."""
    flags: tuple[str, ...] = ()
    """For the command, beside its file and its folder."""
    bundles: tuple[Bundle, ...] = ()
    """Of the contenders that have programs or files."""

    def prepare_folder(self) -> Manifest:
        """Make `out` a result folder now, so that it has a status while the job waits."""
        with open_writer(self.out):
            if not (self.out / MANIFEST).exists():
                write_manifest(self.out, Manifest(name=self.name))
        return read_manifest(self.out)


@contextmanager
def working_dir(job: dict[str, Any], submission: Submission | None = None) -> Iterator[Path]:
    """A temporary folder with this package, the job's description and the submitted files."""
    with tempfile.TemporaryDirectory(prefix="dvrp-job-") as name:
        root = Path(name)
        shutil.copytree(
            PACKAGE,
            root / PACKAGE.name,
            ignore=shutil.ignore_patterns("__pycache__"),
            copy_function=shutil.copyfile,
        )
        for folder, *_ in os.walk(root):
            Path(folder).chmod(0o700)  # The package's own folders may be read-only.
        versions = {k: v for k, v in library_versions().items() if k != "python"}
        (root / entry.JOB).write_text(json.dumps(job | {"versions": versions}))
        if submission:
            _add_files(root, submission)
        yield root


def _add_files(root: Path, submission: Submission) -> None:
    """Add the submitted file, with its cases, its solvers and the rows of finished runs."""
    file = read_toml(submission.file)
    pack = pack_cases(file, [key for key in CASE_KEYS if key in file.data])
    home = os.path.relpath(submission.file.parent.resolve(), submission.out.resolve())
    (root / entry.CASES).write_text(json.dumps(pack | {"home": home}))
    for name in files_of(name for names in pack["patterns"].values() for name in names):
        _copy(data_folder() / name, root / entry.DATA / name)
    _copy(submission.file, root / entry.FILES / submission.file.name)
    written: dict[str, bytes] = {}
    for source in submission.sources:
        for name, content in source.files.items():
            if written.setdefault(name, content) != content:
                raise InputError(f"two solvers need different files that are both called {name}")
        source.write(root / entry.FILES)
    _add_bundles(root, submission.bundles)
    if (submission.out / RUNS).is_dir():
        _add_done(root / entry.DONE, submission.out)


def _add_done(target: Path, folder: Path) -> None:
    """The rows that tell the job which runs are done. Their traces stay at home."""
    rows, lost = read_rows(folder).drop_columns("trace_file"), lost_traces(folder)
    done = pa.array([key not in lost for key in keys_of(rows)], pa.bool_())
    write_part(new_part(target / RUNS, 1), rows.filter(done))
    for path in folder.glob("*.json"):
        _copy(path, target / path.name)


def _add_bundles(root: Path, bundles: tuple[Bundle, ...]) -> None:
    """Add the contenders' programs and files.

    They go as one file, since the upload keeps no modes. Shared contents are in it once.
    """
    packed = {bundle.references: bundle for bundle in bundles}
    (root / entry.BUNDLES).write_bytes(pickle.dumps(packed))
    for bundle in packed.values():
        # The head imports a Python solver, which may then read the files beside it.
        for path, digest, _ in bundle.files:
            if bundle.source_root and path.is_relative_to(bundle.source_root):
                target = root / entry.FILES / path.relative_to(bundle.source_root)
                if not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(bundle.contents[digest])


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
