"""`dvrp ui` and `dvrp log`: a result folder in MLflow."""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from dvrp.cli.run import Folder
from dvrp.errors import DvrpError, InputError

Rebuild = Annotated[
    bool, Option("--rebuild", help="Make MLflow's records anew from the Parquet files.")
]
Curves = Annotated[
    bool, Option("--curves", help="Give each run its curves through the day, as contenders have.")
]


def ui(
    folder: Folder,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="Default: 5000, or else a free one.")
    ] = None,
    rebuild: Rebuild = False,
    curves: Curves = False,
) -> None:
    """Serve the MLflow dashboard of a result folder, on this machine only."""
    from dvrp.dashboard.server import Dashboard
    from dvrp.dashboard.tracking.place import is_remote

    _update(folder, rebuild, curves)
    if is_remote():
        print(_on_server(folder))
        return
    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        dashboard = Dashboard(folder, port)
        print(f"Open this link. Ctrl-C stops the dashboard.\n{dashboard.link}", flush=True)
        dashboard.serve()


def log(folder: Folder, rebuild: Rebuild = False, curves: Curves = False) -> None:
    """Log what MLflow lacks of a result folder, such as after --mlflow-later."""
    from dvrp.dashboard.tracking.place import is_remote

    if not _update(folder, rebuild, curves):
        raise DvrpError(f"a run is writing to {folder}: log it when that has ended")
    print(_on_server(folder) if is_remote() else f"{folder}: MLflow is up to date")


def _update(folder: Path, rebuild: bool, curves: bool) -> bool:
    """Bring MLflow up to date with the folder. False if that is left to a run in progress."""
    from dvrp.dashboard.tracking.mirror import is_followed, reset_mlflow, update_mlflow
    from dvrp.runner.options import say
    from dvrp.store.lock import is_being_written
    from dvrp.store.reading import read_rows

    read_rows(folder, ["seed"])
    if (rebuild or curves) and is_being_written(folder):
        raise InputError("a run is writing to this folder: try again when it has ended", folder)
    if is_followed(folder):
        return False
    if rebuild:
        reset_mlflow(folder)
    if not update_mlflow(folder, say, curves):
        raise Exit(1)
    return True


def _on_server(folder: Path) -> str:
    from urllib.parse import urlsplit

    from dvrp.dashboard.content.views import FIRST_VIEW, view_address
    from dvrp.dashboard.tracking.client import open_tracking
    from dvrp.dashboard.tracking.place import server_uri

    server = urlsplit(server_uri() or "")
    if not server.scheme.startswith("http"):
        return "The runs are on the server at MLFLOW_TRACKING_URI: open that in a browser."
    home = f"{server.scheme}://{server.netloc.rpartition('@')[2]}{server.path.rstrip('/')}"
    view = view_address(open_tracking(folder).experiment_id, FIRST_VIEW)
    return f"The runs are on the server at MLFLOW_TRACKING_URI:\n{home}{view}"
