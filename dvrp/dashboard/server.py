"""Serves a folder's MLflow dashboard on this machine, with its report and each day's replay."""

import logging
import os
import socket
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from dvrp.dashboard.content.report import REPORT_PATH
from dvrp.dashboard.content.runs import REPLAY_PATH
from dvrp.dashboard.content.views import FIRST_VIEW, view_address
from dvrp.dashboard.tracking.client import open_tracking
from dvrp.dashboard.tracking.place import ARTIFACTS, database_uri, server_uri
from dvrp.errors import DvrpError, InputError
from dvrp.instances.catalogue import fetch_missing
from dvrp.instances.traces import case_of
from dvrp.store.reading import read_trace
from dvrp.store.schema import REPORT

HOST = "127.0.0.1"
DEFAULT_PORT = 5000

_START_PATH = "/dvrp"
_START_PAGE = """<!doctype html><title>dvrp</title><script>
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
localStorage["mlflow.workflowType_v1"] = '"machine_learning"';
location.replace("{view}");
</script>"""
"""Else MLflow gives a quarter of the window to a chat, and its menu to language models."""


class Dashboard:
    """The web server of `dvrp ui` for one result folder.

    It takes its port at once, so `link` can be opened as soon as this exists.
    """

    def __init__(self, folder: Path, port: int | None) -> None:
        self._socket = _listen(port)
        view = view_address(open_tracking(folder).experiment_id, FIRST_VIEW)
        self._application = _application(folder, view)
        self.link = f"http://{HOST}:{self._socket.getsockname()[1]}{_START_PATH}"

    def serve(self) -> None:
        """Answer requests until the process is told to end."""
        import uvicorn

        config = uvicorn.Config(self._application, log_level="error", timeout_graceful_shutdown=2)
        uvicorn.Server(config).run([self._socket])


def _application(folder: Path, view: str) -> Any:
    """MLflow's web application, with our addresses for the start, the report and replays.

    It takes its settings from the environment.
    """
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    from flask import Response, request, send_from_directory
    from mlflow.server import app, constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = server_uri() or database_uri(folder)
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = (folder.resolve() / ARTIFACTS).as_uri()
    logging.getLogger("mlflow").setLevel(logging.ERROR)

    @app.route(_START_PATH)
    def start() -> Response:
        return Response(_START_PAGE.format(view=view))

    @app.route(f"{REPORT_PATH}/<path:name>")
    def report(name: str) -> Response:
        return send_from_directory(folder.resolve() / REPORT, name)

    @app.route(REPLAY_PATH)
    def replay() -> Response:
        from dvrp.analysis.replay.page import replay_page

        case, solver = request.args["case"], request.args["solver"]
        try:
            trace = read_trace(folder, case, solver, request.args.get("seed", 1, type=int))
            fetch_missing([trace.case])
            return Response(replay_page(case_of(trace), trace, solver))
        except DvrpError as error:
            return Response(f"There is no replay: {error}", 404, mimetype="text/plain")

    with warnings.catch_warnings(action="ignore"):  # Of what MLflow itself uses.
        from mlflow.server import fastapi_app

    return fastapi_app.app


def _listen(wanted: int | None) -> socket.socket:
    for port in [wanted] if wanted else [DEFAULT_PORT, 0]:
        with suppress(OSError):
            return socket.create_server((HOST, port))
    raise InputError(f"port {wanted} cannot be used: choose another")
