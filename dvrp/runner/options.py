"""How and where runs are done. None of this changes a result."""

import platform
import sys
from collections.abc import Callable
from dataclasses import dataclass

from dvrp.errors import DvrpError
from dvrp.store.manifest import Tracking

DEFAULT_TIMEOUT = 3_600.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def check_platform() -> None:
    """Raise a `DvrpError` on Windows, where solvers cannot run.

    They run in processes that inherit a pipe, and their kernels read a POSIX clock.
    """
    if platform.system() == "Windows":
        raise DvrpError(
            "solvers cannot run on Windows itself. Install dvrp inside WSL, the Windows Subsystem "
            "for Linux: `wsl --install`, see https://learn.microsoft.com/windows/wsl/install"
        )


@dataclass(frozen=True, kw_only=True)
class Options:
    address: str | None = None
    """Of a Ray cluster. Without one, a private Ray starts when it is first needed."""
    cores: int | None = None
    """For the private Ray. All by default."""
    debug: bool = False
    """Runs are done one by one in this process, without Ray and without a time limit."""
    timeout: float = DEFAULT_TIMEOUT
    """The wall-clock seconds after which a run is stopped. Compiling does not count."""
    retry: bool = True
    """Runs that failed in an earlier session are done again, not answered from their rows."""
    replace: bool = False
    """Stored runs of a case or contender that has changed are deleted, not an error."""
    mlflow: Tracking = "auto"
    mlflow_later: bool = False
    """MLflow is left for `dvrp log`."""
    notify: Callable[[str], None] = say
