"""The source files of a user's solver: found on the driver, and made importable on a worker."""

import ast
import hashlib
import importlib
import shutil
import site
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from platformdirs import user_cache_path

from dvrp.errors import SettingError
from dvrp.store.package import PACKAGE

MAX_SOURCE_BYTES = 50_000_000

_NOT_IN_A_RUN = ("analysis/", "cli/", "dashboard/", "shipped/", "training/", "tuning/")
"""The parts of dvrp that only start runs or show them, and the examples that a wheel holds."""

_imported: dict[str, tuple[str, Path]] = {}


@dataclass(frozen=True)
class Source:
    """A module or package and those beside it that it imports, by their paths within `root`."""

    root: Path
    files: dict[str, bytes]

    @classmethod
    def read(cls, root: Path, module: str) -> "Source":
        """Read a module's files, and follow its imports to those that also lie in `root`."""
        files: dict[str, bytes] = {}
        seen, names, size = set(), [module.partition(".")[0]], 0
        while names:
            if (name := names.pop()) in seen or name == PACKAGE.name:
                continue
            seen.add(name)
            for path in _files_of(root, name):
                if (size := size + path.stat().st_size) > MAX_SOURCE_BYTES:
                    cause = f"'{module}' has over {MAX_SOURCE_BYTES // 10**6} MB of files"
                    raise SettingError(f"{cause} to send to the workers: install it", "solver")
                content = files[path.relative_to(root).as_posix()] = path.read_bytes()
                if path.suffix == ".py":
                    names += _imports(content)
        return cls(root, files)

    @cached_property
    def checksum(self) -> str:
        """A digest of the Python files only, since a solver may write logs into its own folder."""
        return _digest({k: v for k, v in self.files.items() if k.endswith(".py")})

    def install(self) -> None:
        """Make exactly these files importable, from their own folder if it has them."""
        root = self.root
        if not all(_has_content(root / name, content) for name, content in self.files.items()):
            root = cached_folder(_digest(self.files), self.write)
        for top in {name.partition("/")[0].removesuffix(".py") for name in self.files}:
            if _imported.setdefault(top, (self.checksum, root)) != (self.checksum, root):
                _imported[top] = self.checksum, root
                for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                    del sys.modules[name]
        sys.path[:] = [str(root), *(entry for entry in sys.path if entry != str(root))]
        importlib.invalidate_caches()

    def write(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


def cached_folder(digest: str, write: Callable[[Path], None]) -> Path:
    """Give the cache's folder for this digest, which `write` fills if it is new.

    All workers of a machine share it, so that its jitted code compiles once.
    """
    target = user_cache_path("dvrp") / "solvers" / digest
    if not target.exists():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(dir=target.parent))
        except OSError:
            target = draft = Path(tempfile.mkdtemp(prefix="dvrp-solver-"))
        write(draft)
        try:
            draft.rename(target)
        except OSError:
            shutil.rmtree(draft)
    return target


def local_source(solver: str, folders: Sequence[Path]) -> Source | None:
    """The files of `module:Class`, if they are in these folders or on the path, not installed."""
    module, colon, _ = solver.partition(":")
    top = module.partition(".")[0]
    if top == "__main__":
        cause = f"the workers cannot import '{solver}': put the class into a file of its own"
        raise SettingError(cause, "solver")
    if not colon or not top.isidentifier() or top == PACKAGE.name:
        return None
    installed = (sys.prefix, sys.base_prefix, site.getusersitepackages())
    on_path = [Path(entry) for entry in sys.path if not entry.startswith(installed)]
    for folder in (folder.resolve() for folder in (*folders, *on_path)):
        place = folder.joinpath(*module.split("."))
        if place.with_suffix(".py").is_file() or (place / "__init__.py").is_file():
            if top in sys.stdlib_module_names:
                cause = f"the module '{top}' has the name of one of Python's own: rename it"
                raise SettingError(cause, "solver")
            return Source.read(folder, module)
    return None


def installed_checksum(solver: type) -> str:
    """The digest of an installed solver's Python files. Empty for the built-in solvers."""
    top = solver.__module__.partition(".")[0]
    module = sys.modules[top]
    if top == PACKAGE.name:
        return ""
    folders = list(map(Path, getattr(module, "__path__", ())))
    found = {p.relative_to(f.parent).as_posix(): p for f in folders for p in f.rglob("*.py")}
    found = found or {f"{top}.py": Path(str(module.__file__))}
    return _digest({name: path.read_bytes() for name, path in found.items()})


def code_version(package: Path = PACKAGE) -> str:
    """The release, and a digest of all files of dvrp but those that no run can use."""
    from dvrp import __version__

    paths = _files_of(package.parent, package.name)
    names = {path.relative_to(package).as_posix(): path for path in paths}
    used = {k: path.read_bytes() for k, path in names.items() if not k.startswith(_NOT_IN_A_RUN)}
    return f"{__version__}+{_digest(used)[:8]}"


def _files_of(root: Path, name: str) -> list[Path]:
    """All files of a package, data too, but only the Python files of a plain folder."""
    folder, single = root / name, root / f"{name}.py"
    is_package = (folder / "__init__.py").is_file()
    if name in sys.stdlib_module_names:
        return []
    if single.is_file() and not is_package:
        return [single]
    paths = folder.rglob("*" if is_package else "*.py")
    hidden = (".", "__pycache__")
    shown = (p for p in paths if not any(k.startswith(hidden) for k in p.relative_to(root).parts))
    return [path for path in shown if path.is_file()]


def _imports(content: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(content)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _has_content(path: Path, content: bytes) -> bool:
    try:
        return path.read_bytes() == content
    except OSError:
        return False


def _digest(files: dict[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(name.encode() + b"\0" + files[name].replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()[:16]
