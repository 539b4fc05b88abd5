"""The suites by name, and where their files are kept."""

import os
from collections import Counter
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from dvrp.errors import InputError
from dvrp.instances.suites.bent import Bent
from dvrp.instances.suites.grubhub import Grubhub
from dvrp.instances.suites.huawei import Huawei
from dvrp.instances.suites.kilby import Kilby
from dvrp.instances.suites.lackner import Lackner
from dvrp.instances.suites.ortec import Ortec
from dvrp.instances.suites.solomon import Homberger, Solomon
from dvrp.instances.suites.suite import Benchmark, SolutionWriter, Suite
from dvrp.instances.suites.towns import Towns
from dvrp.instances.suites.vienna import Vienna
from dvrp.model.instance import Instance
from dvrp.model.trace import Trace

SUITES: dict[str, Suite] = {
    suite.name: suite
    for suite in (
        Lackner(),
        Kilby(),
        Bent(),
        Ortec(),
        Vienna(),
        Grubhub(),
        Huawei(),
        Solomon(),
        Homberger(),
        Towns(),
    )
}
"""In the order in which lists and reports show them."""


def find_benchmark(name: str) -> Benchmark | None:
    """Find the case of this name in any suite, whatever its letter case. None if there is none."""
    return next(filter(None, (suite.find(name.casefold()) for suite in SUITES.values())), None)


def load_benchmark(benchmark: Benchmark) -> Instance:
    """Read a case from the data folder. A missing file is an error, and is not downloaded."""
    paths = [data_folder() / located(file) for file in benchmark.files]
    if missing := [path for path in paths if not path.exists()]:
        fix = f"run 'dvrp data fetch {benchmark.name}', or offline 'dvrp data import DIR'"
        raise InputError(f"this file of case {benchmark.name} is missing: {fix}", missing[0])
    return benchmark.read(paths)


def suite_measures(case: Instance, trace: Trace) -> dict[str, float]:
    """The measures of a day that the case's suite has of its own. Most have none."""
    suite = SUITES.get(case.origin.suite)
    return suite.measure(case, trace) if suite else {}


def solution_writers(cases: Iterable[str]) -> dict[str, SolutionWriter]:
    """The writer of solution files for each of these cases whose suite has one, by case.

    It is an error if none of them has one.
    """
    found = ((case, find_benchmark(case)) for case in cases)
    writers = {case: write for case, own in found if own and (write := own.suite.solution_writer)}
    if not writers:
        able = ", ".join(name for name, suite in SUITES.items() if suite.solution_writer)
        raise InputError(f"only the cases of {able} have solution files")
    return writers


def data_folder() -> Path:
    """DVRP_DATA, or else a folder in the user's cache."""
    own = os.environ.get("DVRP_DATA")
    return Path(own).expanduser() if own else user_cache_path("dvrp") / "data"


def located(file: str) -> str:
    """Find a benchmark file in the data folder, and return its path relative to that folder.

    `file` is its usual path, which is also returned if it is missing. It may lie anywhere under the
    first folder of that path. If other benchmark files share its name, the folder right around it
    must keep its name too.
    """
    data, parts = data_folder(), file.split("/")
    if not (data / file).exists():
        for folder, _, names in os.walk(data / parts[0], followlinks=True):
            is_its_own = _namesakes()[parts[-1]] < 2 or Path(folder).name == parts[-2]
            if parts[-1] in names and is_its_own:
                return (Path(folder) / parts[-1]).relative_to(data).as_posix()
    return file


def is_here(file: str) -> bool:
    """Whether the data folder has this benchmark file."""
    return (data_folder() / located(file)).exists()


@cache
def _namesakes() -> Counter[str]:
    """How many benchmark files have each name."""
    files = {
        file for suite in SUITES.values() for case in suite.benchmarks() for file in case.files
    }
    return Counter(file.rpartition("/")[2] for file in files)
