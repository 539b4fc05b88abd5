"""Where a folder's MLflow records are kept."""

import os
from pathlib import Path
from urllib.parse import quote

from dvrp.errors import DvrpError

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"

_QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_CONFIGURE_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # Printing it costs a request for each run.
}


def quieten() -> None:
    """Turn off MLflow's telemetry and its own messages. Call this before MLflow is imported."""
    os.environ.update(_QUIET)


def server_uri() -> str | None:
    """The user's own store. Without one, each folder has its own database."""
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def experiment_name(own: str) -> str:
    """The name on the user's own store. Databricks takes only a path in its workspace."""
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or own


def is_remote() -> bool:
    """Whether the store is behind a server, which has a dashboard of its own."""
    return (server_uri() or "").startswith(("http", "databricks"))


def database_uri(folder: Path) -> str:
    return f"sqlite:///{quote(str(folder.resolve() / DATABASE), safe='/ ')}"


def deleted_error(experiment: str) -> DvrpError:
    return DvrpError(
        f"the experiment '{experiment}' was deleted in MLflow. Give yours another name, or let "
        "--rebuild bring it back with all its runs"
    )
