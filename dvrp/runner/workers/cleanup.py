"""Clears up after a Ray head, even if its driver is killed.

Ray's agents outlive their node by more than a minute, and its temporary folder stays for good.
So a process of its own is told what belongs to Ray, and removes that when its input ends.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

from dvrp.store.package import import_path


@contextmanager
def cleanup_process(temp: str) -> Iterator[Callable[[], None]]:
    """Start the process that kills Ray's processes and deletes `temp` once the block ends.

    This gives a function that tells it of our children which use `temp`, and all their descendants.
    """
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, temp],
        stdin=subprocess.PIPE,
        bufsize=0,
        env=os.environ | import_path(),
        start_new_session=True,
    )

    def note() -> None:
        assert process.stdin
        for child in psutil.Process().children():
            with suppress(psutil.Error, BrokenPipeError):
                if child.pid != process.pid and any(temp in word for word in child.cmdline()):
                    for each in (child, *child.children(recursive=True)):
                        process.stdin.write(f"{each.pid} {each.create_time()}\n".encode())

    try:
        yield note
    finally:
        process.communicate(b"\n")


def _serve(temp: str) -> None:
    noted = []
    while words := sys.stdin.readline().split():
        with suppress(psutil.Error):
            process = psutil.Process(int(words[0]))
            if abs(process.create_time() - float(words[1])) < 2:  # Else its number was reused.
                noted.append(process)
    for process in noted:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(temp, ignore_errors=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
