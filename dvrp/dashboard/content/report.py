"""The folder's report in MLflow: a run that has its files as artifacts."""

import re
from pathlib import Path

from dvrp.dashboard.tracking.place import is_remote
from dvrp.dashboard.tracking.sink import DESCRIPTION_TAG, MlflowRun

REPORT_PATH = "/dvrp/report"
"""Where the server of `dvrp ui` has the report as it lies in the folder."""
PAGE = "index.html"

_FILE_LINK = re.compile(r'<a href="(?!#|\w+:)([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)


def report_run(report: Path, scratch: Path) -> MlflowRun:
    """The MLflow run that holds the report's files.

    MLflow shows a page in a frame that can reach no other file, so links become their paths.
    `scratch` takes that copy of the page.
    """
    paths = sorted(path for path in report.rglob("*") if path.is_file())
    files = {path.relative_to(report).as_posix(): path for path in paths}
    if page := files.get(PAGE):
        text = _FILE_LINK.sub(r"\2 (artifact <code>\1</code>)", page.read_text("utf-8", "replace"))
        files[PAGE] = scratch / PAGE
        files[PAGE].write_text(text, "utf-8")
    tags = {} if is_remote() else {DESCRIPTION_TAG: f"[Open the report]({REPORT_PATH}/{PAGE})"}
    end = round(report.stat().st_mtime * 1000)
    return MlflowRun(kind="report", name="report", start=end, end=end, tags=tags, artifacts=files)
