"""Starts a private Ray on this machine, or connects to a cluster."""

import logging
import os
import re
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any
from urllib.parse import urlsplit

from dvrp.errors import DvrpError, InputError
from dvrp.files.text import warn
from dvrp.runner.options import say
from dvrp.runner.workers.cleanup import cleanup_process
from dvrp.store.package import PACKAGE, import_path

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
    "RAY_SCHEDULER_EVENTS": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
LOOPBACK = "127.0.0.1"
FIND_IP = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
"""Unless this is 0, Ray's processes find their address by asking for a route to the internet."""
TOKEN_ADVICE = "Set RAY_AUTH_MODE=token, and RAY_AUTH_TOKEN to the cluster's token"
_LONGEST_TEMP_PATH = 25
"""Ray puts sockets under it, and their paths are limited to about 100 characters."""
_ATTEMPTS = 3
LEAN = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
"""Ray's settings for a head whose metrics and events nobody reads."""
_IDLE_AGENT = '/bin/sh -c "read line"'
_AGENT_PORTS = (
    "metrics_agent_port",
    "metrics_export_port",
    "dashboard_agent_listen_port",
    "runtime_env_agent_port",
)


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables within the block. What Ray sets there is undone as well."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


def forget_token() -> None:
    """Make Ray read anew whether a token is needed, and which. It keeps the first that it sees."""
    import ray

    internals: Any = ray._raylet
    ray._config.initialize("")
    internals.AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def ray_session(address: str | None, cores: int | None) -> Iterator[bool]:
    """Within the block, be connected to the cluster at `address`, or else to a private Ray.

    A Ray that the caller has initialised already is used as it is, and left running. This gives
    whether that is so, since only then do tasks outlive the block.
    """
    with environment(QUIET):
        import ray
    if ray.is_initialized():
        if address not in (None, "auto", ray.get_runtime_context().gcs_address) or cores:
            warn("it is running already, so 'address' and 'cores' are not used", "Ray")
        yield True
        return
    with own_head(cores or local_cores()) if address is None else _cluster(address):
        yield False


def local_cores() -> int:
    """The cores that this process may use, within a container's or a batch job's limit."""
    with environment(QUIET):
        from ray._private.utils import get_num_cpus

    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, min(allowed, int(get_num_cpus(override_docker_cpu_warning=True))))


def short_temp_folder() -> str:
    """Make a temporary folder whose path is short enough for Ray's sockets."""
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_PATH
    return tempfile.mkdtemp(prefix="dvrp-", dir=None if short else "/tmp")


@contextmanager
def own_head(cores: int, ip: str | None = LOOPBACK) -> Iterator[str]:
    """A Ray head that ends with this block, or with this process. Gives its address.

    Without an `ip`, Ray takes the one that has a route to the internet.
    """
    for attempt in range(1, _ATTEMPTS + 1):
        with ExitStack() as stack:
            try:
                address = stack.enter_context(_head(cores, ip))
            except Exception as error:  # Ray raises plain ones.
                cause = re.split(r"\.\s|\n", str(error).strip())[0].rstrip(".")[:200]
                if attempt == _ATTEMPTS:
                    raise DvrpError(
                        f"Ray did not start in {attempt} attempts: {cause or repr(error)}. If the "
                        "machine is busy, try fewer --cores. --debug runs without Ray"
                    ) from error
                say(f"Ray did not start ({cause}). Trying again.")
                continue
            with _sigterm_as_interrupt():
                yield address
            return


@contextmanager
def _head(cores: int, ip: str | None) -> Iterator[str]:
    """Make one attempt at what `own_head` does."""
    with environment(QUIET):
        import ray
        from ray._private.node import Node

    forget_token()
    temp = short_temp_folder()
    with cleanup_process(temp) as note_processes:
        try:
            address = _start_head(cores, ip, temp)
            note_processes()
            yield address
        finally:
            note_processes()
            # Ray would give each of its processes a second to end, though none has a thing to save.
            kill = Node.kill_all_processes
            with _replaced(Node, "kill_all_processes", lambda node, **_: kill(node, False)):
                ray.shutdown()


def _start_head(cores: int, ip: str | None, temp: str) -> str:
    import ray
    from ray._private import node, ray_constants, services

    with (
        environment(QUIET | import_path() | {FIND_IP: "0" if ip else "1"}),
        _replaced(ray_constants, "ENABLE_RAY_CLUSTER", not ip),
        # Even with the dashboard and usage statistics off, this process would ask the metadata
        # addresses of three clouds. No option prevents that, and tasks do not need it.
        _replaced(node.Node, "start_api_server", lambda *_, **__: None),
        # An autoscaler and two agents take as long to start as all the rest, and have no work.
        _replaced(node.Node, "start_monitor", lambda _: None),
        _replaced(services, "start_ray_process", _without_agents(services.start_ray_process)),
    ):
        context: Any = ray.init(
            address="local",
            num_cpus=cores,
            resources={"TPU": 0},  # Ray would ask a metadata address about any that it found.
            include_dashboard=False,
            logging_level=logging.ERROR,
            _system_config=dict(LEAN),
            _temp_dir=temp,
            _node_ip_address=ip,
        )
    return str(context.address_info["gcs_address"])


def _without_agents(start: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap Ray's function that starts a process, so that the raylet's agents only idle.

    They would serve metrics and runtime environments. The raylet waits to hear of their ports, so
    dummy ports are recorded.
    """

    def start_lean(command: list[str], *arguments: Any, **options: Any) -> Any:
        lean = []
        for word in command:
            flag = word.partition("=")[0]
            lean.append(f"{flag}={_IDLE_AGENT}" if flag.endswith("_agent_command") else word)
        if lean != command:
            import ray

            internals: Any = ray._raylet
            given = dict(word.removeprefix("--").partition("=")[::2] for word in command)
            for name in _AGENT_PORTS:
                internals.persist_port(given["session_dir"], given["node_id"], name, -1)
        return start(lean, *arguments, **options)

    return start_lean


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Replace an attribute within the block, for what Ray has no option for.

    A release that lacks the name fails here, before it has started.
    """
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Within the block, let SIGTERM raise `KeyboardInterrupt`.

    Ray's own handler aborts the process, and with it the runs that are not yet written.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def check_place(address: str | None, cores: int | None, debug: bool = False) -> None:
    """Raise an error if runs cannot go where these flags say. This writes nothing."""
    if debug and (address is not None or (cores or 1) > 1):
        raise InputError("--debug uses one core of this machine: leave out --address and --cores")
    if address is not None:
        if cores is not None:
            raise InputError("the number of cores can be chosen only for the local Ray")
        check_address(address)


def check_address(address: str) -> None:
    """Raise an error unless the address is `auto`, or a host and port that answer.

    Ray itself retries for minutes before it gives up on an address.
    """
    if address.startswith(("http://", "https://")):
        raise InputError(f"{address} is the address of Ray's Jobs API: use it with `dvrp submit`")
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"'{address}' is not a Ray address: give HOST:PORT or auto")
    try:
        socket.create_connection((host, port), timeout=15).close()
    except OSError as error:
        raise DvrpError(f"no Ray cluster answers at {address}: {error}") from error


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    """Be connected to a running cluster within the block.

    The workers get this very code. Within a submitted job, they have it already.
    """
    import ray

    check_address(address)
    forget_token()
    code = {"py_modules": [str(PACKAGE)], "excludes": ["__pycache__"]}
    in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ and PACKAGE.parent.samefile(".")
    try:
        try:
            with environment(QUIET):
                ray.init(address, runtime_env=None if in_job else code, logging_level=logging.ERROR)
        except ray.exceptions.AuthenticationError as error:
            raise DvrpError(f"the cluster at {address} refuses us. {TOKEN_ADVICE}") from error
        except (ConnectionError, RuntimeError, ValueError, ray.exceptions.RayError) as error:
            elsewhere = "this machine is not one of its nodes. From here, use `dvrp submit`"
            cause = elsewhere if "No node info found" in str(error) else error
            raise DvrpError(f"cannot use the Ray cluster at {address}: {cause}") from error
        with _sigterm_as_interrupt():
            yield
    finally:
        ray.shutdown()
