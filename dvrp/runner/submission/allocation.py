"""Ray across a Slurm allocation: a head in the batch job's own process, and a node on each machine.

Run as a module, this is one such node.
"""

import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dvrp.runner.workers.ray_start import FIND_IP, QUIET, own_head, short_temp_folder

RAY_AT_IP = f"""
import os, sys
os.environ["{FIND_IP}"] = "1"
import ray.scripts.scripts
os.environ["{FIND_IP}"] = "0"
ip = sys.argv.pop(1)
ray._private.services.get_node_ip_address = lambda address=None: ip
ray.scripts.scripts.main()
"""
"""The `ray` command, given its address. It would look for one even with --node-ip-address."""

_FREE_PORTS = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")


@contextmanager
def ray_on_allocation() -> Iterator[str]:
    """Run Ray on all machines of the allocation within the block, and give the head's address.

    A node that is lost takes only its runs with it.
    """
    with own_head(cores=0, ip=_own_ip()) as address:
        srun = ["srun", "--ntasks-per-node=1", "--cpu-bind=none", "--export=ALL", "--quiet"]
        srun += ["--no-kill", "--kill-on-bad-exit=0", "--wait=0"]
        if cpus := os.environ.get("SLURM_CPUS_PER_TASK"):
            srun.append(f"--cpus-per-task={cpus}")
        command = [*srun, sys.executable, "-P", "-m", __name__, address]
        nodes = subprocess.Popen(command, stdin=subprocess.PIPE)
        leaving = threading.Event()
        threading.Thread(target=_watch, args=(nodes, leaving), daemon=True).start()
        try:
            yield address
        finally:
            leaving.set()
            with suppress(subprocess.TimeoutExpired):
                nodes.communicate(timeout=20)
            nodes.terminate()


def _watch(nodes: "subprocess.Popen[bytes]", leaving: threading.Event) -> None:
    """End this process if all nodes end early. It would else wait until the job's time is up."""
    nodes.wait()
    if not leaving.is_set():
        print("dvrp: all Ray nodes of this job have ended", file=sys.stderr)
        os.kill(os.getpid(), signal.SIGTERM)


def _own_ip() -> str | None:
    """The address by which the other machines know this one. Without one, Ray chooses."""
    with suppress(OSError):
        ip = socket.gethostbyname(socket.gethostname())
        return None if ipaddress.ip_address(ip).is_loopback else ip
    return None


def _serve(head: str) -> None:
    """Be a node until the head's process closes our input, or Slurm ends us."""
    temp, ip = short_temp_folder(), _own_ip()
    ray = ["-c", RAY_AT_IP, ip] if ip else ["-m", "ray.scripts.scripts"]
    command = [sys.executable, "-P", *ray, "start", "--block"]
    command += [f"--address={head}", f"--num-cpus={os.environ['SLURM_CPUS_ON_NODE']}"]
    command += [f"--temp-dir={temp}", *(f"--{port}=0" for port in _FREE_PORTS)]
    quiet = subprocess.DEVNULL
    environment = os.environ | QUIET | {"RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S": "0"}
    node = subprocess.Popen(command, stdin=quiet, stdout=quiet, env=environment)

    def end_with_input() -> None:
        os.read(0, 1)
        node.terminate()

    signal.signal(signal.SIGTERM, lambda *_: node.terminate())
    threading.Thread(target=end_with_input, daemon=True).start()
    node.wait()
    shutil.rmtree(temp, ignore_errors=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
