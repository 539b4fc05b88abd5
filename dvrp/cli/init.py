"""`dvrp init`: the experiments, studies, cluster files and examples that come with dvrp."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument

from dvrp.errors import DvrpError, InputError

FOLDERS = ("experiments", "tuning", "cluster", "examples")


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="It is made if it is missing.")] = Path(),
) -> None:
    """Write the experiments, studies, cluster files and examples into a folder."""
    files = shipped_files()
    for name in files:
        for parent in (folder / name).parents:
            if not parent.is_dir() and (parent.exists() or parent.is_symlink()):
                raise InputError("this is not a folder, so nothing was written", parent)
    kept = [name for name, source in files.items() if not _copy(source, folder / name)]
    print(f"{folder}: wrote {len(files) - len(kept)} files in {', '.join(FOLDERS)}")
    differing = [name for name in kept if not _same(files[name], folder / name)]
    if same := len(kept) - len(differing):
        print(f"{same} were there already.")
    if differing:
        print("These differ from dvrp's, and were left as they are:", *differing, sep="\n  ")
    there = "" if folder == Path() else f"cd {shlex.quote(str(folder))} && "
    print(f"Next: {there}dvrp run examples/own-solver.toml")


def shipped_files() -> dict[Path, Path]:
    """The files that `dvrp init` copies, by their names in the user's folder.

    A wheel has them in the package, and a clone beside it.
    """
    from dvrp.store.package import PACKAGE

    root = PACKAGE / "shipped" if (PACKAGE / "shipped").is_dir() else PACKAGE.parent
    if not all((root / name).is_dir() for name in FOLDERS):
        raise DvrpError(
            f"this copy of dvrp, in {PACKAGE}, lacks its example files: install it anew"
        )
    paths = (path for name in FOLDERS for path in sorted((root / name).rglob("*")))
    files = {path.relative_to(root): path for path in paths if path.is_file()}
    return {
        name: path
        for name, path in files.items()
        if not any(part.startswith(".") or part in ("__pycache__", "out") for part in name.parts)
    }


def _copy(source: Path, target: Path) -> bool:
    """Copy a file, and say whether it was written.

    It is not if anything has that name already, even a broken link.
    """
    content = source.read_bytes()
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        file = target.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except OSError:  # Half a file would pass for the user's own next time.
        target.unlink()
        raise
    if content.startswith(b"#!"):
        mode = target.stat().st_mode
        target.chmod(mode | (mode & 0o444) >> 2)
    return True


def _same(source: Path, target: Path) -> bool:
    return target.is_file() and target.read_bytes() == source.read_bytes()
