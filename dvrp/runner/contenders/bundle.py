"""A contender's program and files: found and hashed on the driver, and put in place on a worker."""

import atexit
import glob
import hashlib
import json
import os
import pickle
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple
from weakref import WeakValueDictionary

from dvrp.errors import SettingError
from dvrp.runner.contenders.sources import Source, cached_folder
from dvrp.simulation.setup import Location, Setup
from dvrp.store.manifest import MANIFEST

MAX_BUNDLE_BYTES = 10**9
MAX_BUNDLE_FILES = 20_000

BUNDLES_VARIABLE = "DVRP_PACKED_BUNDLES"
"""In a submitted job, it names the file of the bundles that were read at home."""

_INTERPRETER = re.compile(
    r"(python|pypy|java|julia|node|deno|Rscript|ruby|perl|lua|octave|matlab|dotnet|mono|uv|conda"
    r"|(ba|da|z)?sh)[\d.]*"
)
_CODE = (".py", ".pyz", ".jar", ".java", ".jl", ".js", ".r", ".rb", ".pl", ".lua", ".sh", ".dll")
_SYSTEM_FOLDERS = ("/bin", "/usr/bin", f"{sys.prefix}/bin")

Contents = dict[str, bytes]
"""The contents of files, by their digests."""


class References(NamedTuple):
    """All in a contender's settings that may name a file, as the user wrote it."""

    solver: str
    workdir: str
    files: tuple[str, ...]
    command: tuple[str, ...]
    """The executable, and only such arguments as may be code. Candidates mostly share these."""
    settings: tuple[tuple[str, str], ...]
    """Each is a path, and the setting that holds it."""

    @classmethod
    def of(cls, setup: Setup) -> "References | None":
        """Collect what may name a file in this setup. None if it needs no bundle."""
        declared, named = setup.declared(), tuple(setup.named_files().items())
        words = setup.command()
        command = (*words[:1], *(w for w in words[1:] if "/" in w or w.lower().endswith(_CODE)))
        if command or named or declared.files or declared.workdir != ".":
            return cls(setup.solver, declared.workdir, declared.files, command, named)
        return None


class File(NamedTuple):
    path: Path
    digest: str
    mode: int


@dataclass(frozen=True, eq=False)
class Bundle:
    """The program and the files that a contender needs on a worker.

    Its paths are absolute, and the driver's. A copy keeps the files' places among each other.
    """

    references: References
    folder: Path
    files: tuple[File, ...]
    checksum: str
    """Of the files that belong to the identity, or empty. It holds no folder's name."""
    paths: dict[str, Path]
    """What each path of the references stands for."""
    source_root: Path | None = None
    """A Python solver's source is among the files, so that it finds the others beside it."""
    contents: Contents = field(default_factory=dict, repr=False)

    @classmethod
    def read(cls, references: References, beside: Path, source: Source | None) -> "Bundle":
        """Find, hash and read the files that the references name. Raises `SettingError`.

        In a submitted job, the bundle that was read at home is taken instead.
        """
        if packed := _packed().get(references):
            return packed
        folder = _absolute(beside.resolve(), references.workdir)
        if not folder.is_dir():
            raise SettingError(f"'workdir' names no folder: {references.workdir}", "workdir")
        paths, named = dict[str, Path](), dict[Path, str]()
        for written, path, members in _find(references, folder):
            paths[written] = path
            start = path.parent if is_absolute(written) or path != folder / written else folder
            named |= {member: os.path.relpath(member, start) for member in members}
        own = [source.root / name for name in source.files] if source else []
        files = _read_files([*dict.fromkeys([*named, *own])])
        identity = sorted((named[file.path], file.digest) for file in files if file.path in named)
        checksum = _short_digest(identity) if identity else ""
        root = source.root if source else None
        bundle = cls._shared(cls(references, folder, files, checksum, paths, root))
        if not bundle.contents:
            bundle.contents.update((file.digest, file.path.read_bytes()) for file in files)
        return bundle

    @cached_property
    def key(self) -> str:
        """A digest of the folder and the files. Bundles with one key share a copy."""
        return _short_digest([self.folder, self.files])

    def without_contents(self) -> "Bundle":
        return replace(self, contents={})

    def install(self, fetch: Callable[[str], Contents]) -> tuple[Location, Path | None]:
        """Make exactly these files available here, and say where they and the source lie.

        That is their own place if it has them, and else a copy. `fetch` gets the contents by key.
        """
        place: Callable[[Path], Path] = Path
        if not self._is_at(place):
            place = self._copy(fetch)
        carried = {each for file in self.files for each in (file.path, *file.path.parents)}
        moved = {
            written: str(place(path) if path in carried else path)
            for written, path in self.paths.items()
            if is_absolute(written) or path not in carried or path != self.folder / written
        }
        return Location(place(self.folder), moved), self.source_root and place(self.source_root)

    def public(self, text: str) -> str:
        """Take the folders out of the references' absolute paths, wherever this JSON has them."""
        for written in (*self.paths, *self.references.files, self.references.workdir):
            if written.startswith("/"):
                is_program = written in self.references.command[:1] and any(
                    file.path == self.paths[written] for file in self.files
                )
                name = "./" * is_program + Path(written).name
                for escaped in (True, False):
                    old, new = (json.dumps(each, ensure_ascii=escaped) for each in (written, name))
                    text = text.replace(old, new)
        return text

    @classmethod
    def _shared(cls, bundle: "Bundle") -> "Bundle":
        """Let bundles with one key, such as those of a sweep, hold their contents only once."""
        first = _bundles.setdefault(bundle.key, bundle)
        return bundle if first is bundle else replace(bundle, contents=first.contents)

    def _is_at(self, place: Callable[[Path], Path]) -> bool:
        """Whether each file lies, unchanged, where `place` maps its path."""
        try:
            same = all(_read_file(place(file.path))[1:] == file[1:] for file in self.files)
            return same and place(self.folder).is_dir()
        except OSError:
            return False

    def _copy(self, fetch: Callable[[str], Contents]) -> Callable[[Path], Path]:
        """Copy the files to this machine, and give the function that maps a path to its copy."""
        top = Path(os.path.commonpath([self.folder, *(file.path.parent for file in self.files)]))

        def within(root: Path) -> Callable[[Path], Path]:
            return lambda path: root / os.path.relpath(path, top)

        def write(root: Path) -> None:
            contents, place = self.contents or fetch(self.key), within(root)
            place(self.folder).mkdir(parents=True, exist_ok=True)
            for path, digest, mode in self.files:
                place(path).parent.mkdir(parents=True, exist_ok=True)
                place(path).write_bytes(contents[digest])
                place(path).chmod(mode)

        root = _copies.get(self.key) or cached_folder(self.key, write)
        if not self._is_at(within(root)):  # An earlier run has written to its own files.
            write(root := Path(tempfile.mkdtemp(prefix="dvrp-solver-")))
            atexit.register(shutil.rmtree, root, ignore_errors=True)
        _copies[self.key] = root
        return within(root)


_bundles = WeakValueDictionary[str, Bundle]()
_copies: dict[str, Path] = {}
_digests: dict[tuple[object, ...], str] = {}


@cache
def _packed() -> dict[References, Bundle]:
    path = os.environ.get(BUNDLES_VARIABLE)
    return dict(pickle.loads(Path(path).read_bytes())) if path else {}


def _find(references: References, folder: Path) -> Iterator[tuple[str, Path, list[Path]]]:
    """Each reference that names something, with its place and the files that travel for it."""
    if references.command:
        yield from _program(references.command, folder)
    for written, key in references.settings:
        if not (path := _absolute(folder, written)).exists():
            raise SettingError(f"setting '{key}' names no file: {written}", key)
        yield written, path, list(_members(path))
    for written in references.files:
        matches = [written]
        if not _absolute(folder, written).exists():
            pattern = str(Path(written).expanduser()) if is_absolute(written) else written
            matches = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        if not matches:
            raise SettingError(f"'files' names no file or folder: {written}", "files")
        for match in matches:
            yield match, _absolute(folder, match), list(_members(_absolute(folder, match)))


def _program(command: tuple[str, ...], folder: Path) -> Iterator[tuple[str, Path, list[Path]]]:
    """The executable, unless each machine has its own, and the arguments that are code.

    Any other argument may name a file that the program writes.
    """
    name = command[0]
    path = _absolute(folder, name if "/" in name else shutil.which(name) or "\0")
    if not os.path.isfile(path):  # noqa: PTH113
        beside = "/" not in name and os.path.isfile(folder / name)  # noqa: PTH113
        hint = f". A program in the folder is called ./{name}" * beside
        raise SettingError(f"the program '{name}' was not found{hint}", "command")
    if not os.access(path, os.X_OK):
        raise SettingError(f"the program '{name}' is not executable: chmod +x", "command")
    if not (_INTERPRETER.fullmatch(path.name) or str(path.parent) in _SYSTEM_FOLDERS):
        yield name, path, _with_imports(path)
    elif "/" in name:
        yield name, path, []
    for word in command[1:]:
        if os.path.isfile(path := _absolute(folder, word)):  # noqa: PTH113
            is_code = path.suffix.lower() in _CODE or os.access(path, os.X_OK)
            if is_code and not _INTERPRETER.fullmatch(path.name):
                yield word, path, _with_imports(path)


def _with_imports(path: Path) -> list[Path]:
    """List a file and, if it is Python, the Python files beside it that it imports."""
    names = Source.read(path.parent, path.stem).files if path.suffix == ".py" else ()
    return [path, *(path.parent / name for name in names if name.endswith(".py"))]


def _members(path: Path) -> Iterator[Path]:
    """List a file, or a folder's files without hidden ones, caches and result folders."""
    if path.is_file():
        yield path
    for parent, folders, names in os.walk(path, followlinks=True):
        folders[:] = [
            name
            for name in sorted(folders)
            if not (name.startswith((".", "__pycache__")) or Path(parent, name, MANIFEST).exists())
        ]
        shown = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from filter(Path.is_file, shown)


def _read_files(paths: list[Path]) -> tuple[File, ...]:
    try:
        if len(paths) > MAX_BUNDLE_FILES or sum(p.stat().st_size for p in paths) > MAX_BUNDLE_BYTES:
            most = f"{MAX_BUNDLE_FILES:,} files and {MAX_BUNDLE_BYTES // 10**6:,} MB"
            raise SettingError(f"a contender can take at most {most} to the workers", "files")
        return tuple(map(_read_file, paths))
    except OSError as error:
        raise SettingError(f"{error.filename} cannot be read: {error.strerror}", "files") from None


def _read_file(path: Path) -> File:
    """Give a file's digest and mode.

    A digest is remembered once the file is too old for a change to keep its time stamps.
    """
    facts = path.stat()
    state = path, facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
    if not (digest := _digests.get(state)):
        settled = time.time() - facts.st_ctime > 2
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        if settled:
            _digests[state] = digest
    return File(path, digest, facts.st_mode & 0o777 | stat.S_IRUSR)


def _absolute(folder: Path, written: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(written)))  # noqa: PTH111


def is_absolute(written: str) -> bool:
    return written.startswith(("/", "~"))


def _short_digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]
