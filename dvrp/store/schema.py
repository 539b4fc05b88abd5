"""The layout of a result folder, and the columns of its rows."""

from typing import Any, NamedTuple

import pyarrow as pa

FORMAT = 1

RUNS = "runs"
TRACES = "traces"
REPORT = "report"
STUDY = "study.json"
OK = "ok"
MAX_TEST_SEEDS = 1000
"""In a study, test seeds count from 1, and training seeds from one above this."""

Row = dict[str, Any]
"""One run, with the columns of `SCHEMA`. A column that is left out is null."""


class Key(NamedTuple):
    """What a folder has at most one row for. `solver` is the contender's name."""

    case: str
    solver: str
    seed: int

    @classmethod
    def of(cls, row: Row) -> "Key":
        return cls(row["case"], row["solver"], row["seed"])


_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

SCHEMA = pa.schema(
    {
        "format": _WHOLE,
        "case": _TEXT,
        "suite": _TEXT,
        "base": _TEXT,
        "group": _TEXT,
        "dod": _WHOLE,
        "customers": _WHOLE,
        "solver": _TEXT,
        "algorithm": _TEXT,
        "seed": _WHOLE,
        "status": _TEXT,
        "error": _TEXT,
        "refused": _WHOLE,
        "vehicles": _WHOLE,
        "distance": _REAL,
        "cost": _REAL,
        "served_percent": _REAL,
        "refused_unreachable": _WHOLE,
        "refused_no_room": _WHOLE,
        "refused_declined": _WHOLE,
        "refused_breakdown": _WHOLE,
        "cancelled": _WHOLE,
        "late": _WHOLE,
        "lateness": _REAL,
        "response_mean": _REAL,
        "response_p90": _REAL,
        "driving_time": _REAL,
        "working_time": _REAL,
        "driving_hours": _REAL,
        "working_hours": _REAL,
        "fleet_use_percent": _REAL,
        "imbalance": _REAL,
        "peak_vehicles": _WHOLE,
        "reassigned": _WHOLE,
        "rescheduled": _REAL,
        "suite_measures": _TEXT,
        "distance_unit": _TEXT,
        "time_unit": _TEXT,
        "cpu_seconds": _REAL,
        "wall_seconds": _REAL,
        "decisions": _WHOLE,
        "decision_mean": _REAL,
        "decision_p99": _REAL,
        "decision_max": _REAL,
        "overruns": _WHOLE,
        "figures": _TEXT,
        "forecast": _TEXT,
        "protocol": _TEXT,
        "slices": _WHOLE,
        "wave": _REAL,
        "cutoff": _REAL,
        "commitment": _REAL,
        "fleet": _WHOLE,
        "hindsight": pa.bool_(),
        "conditions": _TEXT,
        "settings": _TEXT,
        "chosen": _TEXT,
        "instance_checksum": _TEXT,
        "history_checksum": _TEXT,
        "solver_checksum": _TEXT,
        "code_version": _TEXT,
        "host": _TEXT,
        "speed": _REAL,
        "calibrated": pa.bool_(),
        "finished": pa.timestamp("ms", "UTC"),
        "trace_file": _TEXT,
    }
)

TRACE_SCHEMA = pa.schema({"case": _TEXT, "solver": _TEXT, "seed": _WHOLE, "trace": _TEXT})
