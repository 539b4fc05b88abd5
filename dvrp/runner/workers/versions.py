"""The libraries on whose versions all machines of a run must agree."""

import socket
import sys
from importlib import metadata


def library_versions() -> dict[str, str]:
    """Give the versions of Python and these libraries here, cut to the parts that must agree."""
    found = {"python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    for name, parts in (("numba", 2), ("numpy", 1), ("pydantic", 1)):
        try:
            found[name] = ".".join(metadata.version(name).split(".")[:parts])
        except metadata.PackageNotFoundError:
            found[name] = "missing"
    return found


def version_mismatch(wanted: dict[str, str]) -> str:
    """What is wrong with this machine's libraries, or an empty text."""
    here = library_versions()
    wrong = [f"{k} is {here[k]} there and {v} here" for k, v in wanted.items() if here[k] != v]
    if not wrong:
        return ""
    advice = "Install the same release of dvrp on every machine"
    return f"versions differ on {socket.gethostname()}: {'; '.join(wrong)}. {advice}"
