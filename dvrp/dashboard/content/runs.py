"""How rows look in MLflow: a run for each, under a parent for each contender."""

import hashlib
import json
import shlex
import textwrap
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import cycle
from typing import Any
from urllib.parse import urlencode

import pyarrow as pa

from dvrp.dashboard.tracking.place import is_remote
from dvrp.dashboard.tracking.sink import (
    COLOUR_TAG,
    DESCRIPTION_TAG,
    LONGEST_VALUE,
    MlflowRun,
    key_of,
)
from dvrp.model.objective import CRITERIA
from dvrp.store.figures import figure_columns
from dvrp.store.provenance import Provenance, Recipe
from dvrp.store.schema import OK, Key, Row

METRICS = (
    *CRITERIA,
    *("distance", "cpu_seconds"),
    *("decision_mean", "decision_p99", "decision_max"),
    *("served_percent", "refused_unreachable", "late", "lateness", "response_mean", "response_p90"),
    *("driving_time", "working_time", "fleet_use_percent", "imbalance", "peak_vehicles"),
)
REPLAY_PATH = "/dvrp/replay"
"""Where the server of `dvrp ui` makes the page of any stored day."""

COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999999"),
    *("#882255", "#999933", "#44DDCC", "#663300"),
)
"""MLflow would draw them by lot, and often gives two contenders the same."""
_FILTERS = ("case", "case_name", "suite", "group", "dod", "solver", "seed")
"""To MLflow's search, `case` is a word of SQL and needs backticks. `case_name` does not."""
_TAGS = (*_FILTERS, "status", "error", "host", "code_version")


def run_id(row: Row, parent: str, with_curves: bool = False) -> str:
    """The id of a row's run in MLflow. It changes when the row does."""
    facts = [parent, row["case"], row["seed"], row["status"], row["finished"], row["distance"]]
    return hashlib.sha256(repr(facts + ["curves"] * with_curves).encode()).hexdigest()[:32]


def run_of(row: Row, parent: str) -> MlflowRun:
    """A row as an MLflow run. What people filter by is both a parameter and a tag."""
    row = row | {"case_name": row["case"]}
    end = round((row["finished"].timestamp() if row["finished"] else time.time()) * 1000)
    replay = {DESCRIPTION_TAG: replay_text(Key.of(row))} if row["trace_file"] else {}
    return MlflowRun(
        kind="run",
        name=f"{row['solver'][:100]} on {row['case'][:120]}, seed {row['seed']}",
        status="FINISHED" if row["status"] == OK else "FAILED",
        start=max(0, end - round((row["wall_seconds"] or 0) * 1000)),
        end=end,
        parent=parent,
        params=_params(row["settings"]) | _texts(row, (*_FILTERS, "algorithm", "protocol")),
        metrics={key: float(row[key]) for key in METRICS if row[key] is not None}
        | {key: value for key, (value,) in _figures([row["figures"]]).items()},
        tags=_texts(row, _TAGS) | replay,
    )


def replay_text(key: Key, label: str = "Replay this day") -> str:
    """A Markdown link to the replay of a run.

    A remote server has not got the traces, so there it is the command that makes the replay.
    """
    if is_remote():
        flags = shlex.join(f"--{name}={value}" for name, value in key._asdict().items())
        text = f"{label}:\n\n" + textwrap.indent(f"dvrp replay FOLDER {flags}", "    ")
    else:
        text = f"[{label}]({REPLAY_PATH}?{urlencode(key._asdict())})"
    return text[:LONGEST_VALUE]


def contenders(rows: pa.Table) -> dict[str, MlflowRun]:
    """A parent run for each contender, with the means over its successful runs."""
    provenance = Provenance()
    provenance.add(rows)
    prefix = suite_prefixes(rows)
    metrics = defaultdict[str, dict[str, float]](lambda: {"runs": 0.0, "failed": 0.0})
    figures = _figures(rows["figures"].to_pylist())
    for key, values in figures.items():
        rows = rows.append_column(key, pa.array(values, pa.float64()))
    keys = [*METRICS, *figures]
    sums = [([], "count_all"), *((key, "mean") for key in keys)]
    groups = rows.group_by(["solver", "suite", "status"], use_threads=False).aggregate(sums)
    for group in groups.to_pylist():
        own = metrics[group["solver"]]
        own["runs"] += group["count_all"]
        if group["status"] != OK:
            own["failed"] += group["count_all"]
            continue
        means = {prefix[group["suite"] or ""] + key: group[f"{key}_mean"] for key in keys}
        own |= {key: mean for key, mean in means.items() if mean is not None}
    colours = dict(zip(sorted(metrics), cycle(COLOURS)))
    now = round(time.time() * 1000)
    return {
        name: MlflowRun(
            kind="contender",
            name=name,
            start=now,
            end=now,
            params=_shared_params(provenance.recipes[name]) | {"solver": name},
            metrics=values,
            tags={"solver": name, COLOUR_TAG: colours[name]},
        )
        for name, values in metrics.items()
    }


def suite_prefixes(rows: pa.Table) -> dict[str, str]:
    """What the keys of each suite's figures start with.

    Suites are never pooled: with several, the prefix is the suite's name. The suite with most cases
    comes first, and the dashboard opens on it.
    """
    cases = rows.group_by(["suite", "case"]).aggregate([])["suite"].to_pylist()
    suites = [suite for suite, _ in Counter(sorted(suite or "" for suite in cases)).most_common()]
    return {suite: f"{key_of(suite or 'None')}." if len(suites) > 1 else "" for suite in suites}


def _figures(texts: list[str | None]) -> dict[str, list[Any]]:
    """The summaries of what solvers have logged."""
    return {f"figures/{key_of(name)}": each for name, each in figure_columns(texts, ()).items()}


def _shared_params(recipes: Iterable[Recipe]) -> dict[str, str]:
    """A contender's settings as the parameters of its parent run.

    A setting whose value depends on the protocol gets that as a prefix.
    """
    tables = {
        recipe.protocol: _params(recipe.settings) | {"algorithm": str(recipe.algorithm)}
        for recipe in sorted(recipes, key=str)
    }
    shared = {}
    for protocol, table in tables.items():
        for key, value in table.items():
            agreed = all(other.get(key) == value for other in tables.values())
            shared[key if agreed else f"{protocol}.{key}"] = value
    return shared


@lru_cache(maxsize=1024)
def _params(settings: str | None) -> dict[str, str]:
    return params_of(json.loads(settings or "{}"), taken=_FILTERS)


def params_of(settings: dict[str, object], taken: Iterable[str] = ()) -> dict[str, str]:
    """Settings as MLflow's parameters. One whose name is `taken` gets a prefix."""
    texts = {k: v if isinstance(v, str) else json.dumps(v) for k, v in settings.items()}
    return {
        f"settings.{key}" if key in taken else key_of(key): text[:LONGEST_VALUE]
        for key, text in texts.items()
    }


def _texts(row: Row, columns: Iterable[str]) -> dict[str, str]:
    return {key: str(row[key])[:LONGEST_VALUE] for key in columns if row[key] not in (None, "")}
