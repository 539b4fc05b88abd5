"""The columns of a row that its trace determines: for storing a run, and for checking it."""

import json
import math
from typing import Any

import numpy as np

from dvrp.model.trace import Trace
from dvrp.store.figures import summarise
from dvrp.store.schema import OK, Row

_ADDED_LATER = ("late", "lateness", "cancelled")
"""The rows of older folders lack these."""


def trace_columns(trace: Trace) -> Row:
    """Compute a day's scores from its trace. A published trace has no CPU times, so gives none."""
    columns = {
        "refused": len(trace.refused),
        "vehicles": trace.vehicles,
        "distance": trace.distance,
        "cost": trace.cost,
        "late": trace.late or 0,
        "lateness": trace.lateness or 0.0,
        "cancelled": len(trace.cancelled or ()),
        "overruns": trace.overruns,
        "figures": summarise(trace.figures),
        "forecast": trace.forecast,
    }
    if trace.thinking is None:
        return columns
    thinking = np.array(trace.thinking or [0.0])
    return columns | {
        "cpu_seconds": trace.cpu_seconds,
        "decisions": len(trace.thinking),
        "decision_mean": float(thinking.mean()),
        "decision_p99": float(np.quantile(thinking, 0.99)),
        "decision_max": float(thinking.max()),
    }


def disagreements(row: Row, trace: Trace) -> list[str]:
    """Describe each column in which a row differs from its trace."""
    facts: Row = {"case": trace.case, "seed": trace.seed, "instance_checksum": trace.checksum}
    facts |= trace.protocol.model_dump(include={"slices", "wave", "cutoff", "hindsight"})
    own = {name: value for name, value in facts.items() if None not in (value, row[name])}
    own |= trace_columns(trace) if row["status"] == OK else {}
    own = {
        name: value
        for name, value in own.items()
        if name not in _ADDED_LATER or row[name] is not None
    }
    return [
        f"the row has {name} {row[name]}, but its trace {value}"
        for name, value in own.items()
        if not _same(*(json.loads(v) if v and name == "figures" else v for v in (row[name], value)))
    ]


def _same(one: Any, other: Any) -> bool:
    """Whether two values are equal but for rounding, which varies by Python or NumPy release."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
