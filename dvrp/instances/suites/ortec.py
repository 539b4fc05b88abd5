"""ORTEC's days of waves, from the EURO Meets NeurIPS 2022 competition."""

import hashlib
import re
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

import numpy as np

from dvrp.errors import InputError
from dvrp.files.text import read_text
from dvrp.instances.generators.wave_days import WAVE, WaveTown
from dvrp.instances.suites.published import Published, packaged_rows, read_published
from dvrp.instances.suites.suite import NUMBERS, Benchmark, Layout, Suite, numbered
from dvrp.model.arrays import Floats, frozen
from dvrp.model.instance import Instance, Origin
from dvrp.model.protocol import WAVES

_DRAWS = 100
_NAME = re.compile(r"ortec-([0-9a-f]{8})-s([0-9]{1,40})")
_PATTERN = re.compile(rf"ortec-(.+?)-s({NUMBERS})")


class Ortec(Suite):
    """ORTEC's suite draws each day from a file of a town's customers and a seed.

    Its members are the 100 cases of the final. Any file with any other seed is a case too.
    """

    name, title = "ortec", "ORTEC"
    source = "ortec/euro-neurips-vrp-2022-quickstart/77a1a24e6b30baf3aab8931c020302c3975ca77e"
    terms = "ORTEC's files are for non-commercial use only (CC BY-NC 4.0; ORTEC, and Kool et al.)."
    examples = ("ortec-00c5356f-s1", "ortec-public-s1", "ortec-present-s1..5")
    protocol = WAVES
    layout = Layout(
        rows="cases",
        measures=("distance", "gap"),
        literature="gaps",
        reference="published hindsight",
        remark="Distance is driving time in seconds. The published hindsight is heuristic. The "
        "published methods had 120 s an epoch, and ICD-600 had 600.",
    )

    def benchmarks(self) -> Iterator[Benchmark]:
        return filter(None, map(self.find, self._final))

    def find(self, name: str) -> Benchmark | None:
        if not (match := _NAME.fullmatch(name)) or match[1] not in self._files:
            return None
        base = f"ortec-{match[1]}"
        name = f"{base}-s{int(match[2])}"
        suite = self.name if name in self._final else "ortec-other"
        return Benchmark(self, name, Origin(suite, base), (self._files[match[1]],))

    def expand(self, pattern: str, is_here: Callable[[str], bool]) -> list[str]:
        """The cases for a pattern `ortec-FILES-sSEEDS`.

        FILES is a glob over the files' ids, `final`, `public` (all others), or `present` (the
        public ones in the data folder).
        """
        if not (match := _PATTERN.fullmatch(pattern)):
            return []
        final = [key for key, file in self._files.items() if "/final/" in file]
        public = [key for key in self._files if key not in final]
        if match[1] != "present":
            keys = {"final": final, "public": public}.get(match[1])
        elif not (keys := [key for key in public if is_here(self._files[key])]):
            fix = "run 'dvrp data fetch ortec-public-s1'"
            raise InputError(f"{pattern}: none of ORTEC's public files is here; {fix}")
        keys = keys or [key for key in self._files if fnmatchcase(key, match[1])]
        return [f"ortec-{key}-s{seed}" for key in keys for seed in numbered(match[2])]

    def read(self, benchmark: Benchmark, paths: list[Path]) -> Instance:
        rng = np.random.default_rng(int(benchmark.name.rpartition("-s")[2]))
        town = parse_ortec(read_text(paths[0]), paths[0])
        case = town.day(lambda customers, count: rng.integers(customers, size=count))
        if (row := self._final.get(benchmark.name)) and digest(case) != row["requests_sha256"]:
            raise InputError(
                f"the requests drawn for {benchmark.name} are not the competition's: either the "
                f"file was changed, or NumPy {np.__version__} draws other random numbers",
                paths[0],
            )
        return case

    def address(self, file: str) -> str:
        return "instances/" + super().address(file).removeprefix("public/")

    @cached_property
    def published(self) -> tuple[Published, ...]:
        rows = self._final.items()
        figures = ((key, case, "distance", row[key]) for case, row in rows for key in row)
        return read_published(self.name, figures)

    @cached_property
    def references(self) -> dict[str, float]:
        return {case: float(row["hindsight"]) for case, row in self._final.items()}

    def rules(self, case: str) -> dict[str, object]:
        return super().rules(case) | {"wave": WAVE}

    @cached_property
    def _files(self) -> dict[str, str]:
        return {_id_of(file): file for file in self.checksums}

    @cached_property
    def _final(self) -> dict[str, dict[str, str]]:
        rows = packaged_rows("ortec.csv")
        return {f"ortec-{_id_of(row['file'])}-s{row['seed']}": row for row in rows}


def parse_ortec(text: str, path: str | Path) -> WaveTown:
    """Parse one of the competition's VRPLIB files, whose sections hold whole numbers only."""
    header, *pieces = text.removesuffix("\n").removesuffix("EOF").split("_SECTION")
    titles = [piece[piece.rfind("\n") + 1 :].strip() for piece in (header, *pieces[:-1])]
    bodies = [piece.rpartition("\n")[0] for piece in pieces[:-1]] + pieces[-1:]
    sections = dict(zip(titles, bodies, strict=False))
    keys = dict(re.findall(r"(DIMENSION|CAPACITY)\s*:\s*([0-9]+)", header))
    if len(keys) < 2:
        raise InputError("expected DIMENSION and CAPACITY, as in all of ORTEC's files", path)
    rows = int(keys["DIMENSION"])

    def table(title: str, columns: int) -> Floats:
        try:
            values = np.loadtxt(sections[title].splitlines(), dtype=np.int64, ndmin=2)
        except (KeyError, ValueError):
            values = np.empty(0, np.int64)
        if values.shape != (rows, columns):
            raise InputError(f"{title}_SECTION needs {rows} rows of {columns} whole numbers", path)
        return frozen(values)

    _, ready, due = table("TIME_WINDOW", 3).T
    return WaveTown(
        xy=table("NODE_COORD", 3)[:, 1:],
        demand=table("DEMAND", 2)[:, 1],
        ready=ready,
        due=due,
        service=table("SERVICE_TIME", 2)[:, 1],
        travel=table("EDGE_WEIGHT", rows),
        capacity=float(keys["CAPACITY"]),
        draws=_DRAWS,
    )


def digest(case: Instance) -> str:
    """A checksum of a day's requests, which shows whether they are the competition's.

    It is the SHA-256 of a line `epoch,row,ready,due,demand,service` for each request.
    """
    assert case.sites is not None
    columns = case.request / WAVE - 1, case.sites, case.ready, case.due, case.demand, case.service
    rows = np.column_stack(columns)[1:].astype(int).tolist()
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return hashlib.sha256(text.encode()).hexdigest()


def _id_of(file: str) -> str:
    return file.split("-")[3]
