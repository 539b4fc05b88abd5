"""Under slices, moves effort from the decisions that nothing depends on to those that matter.

Amounts are in budgets of one ordinary decision.
"""

from dvrp.model.budget import Budget
from dvrp.model.snapshot import Plan, Snapshot

_SPENT = -1.0
"""In place of the savings, once the last call has had them."""
_MOST_SLICES = 12
"""The most slices that are counted ahead. Their width is only known from the time to the next
boundary, and a live day may decide just before one."""


def share_of_budget(
    snapshot: Snapshot, plan: Plan, budget: Budget, idle: float, saved: float
) -> tuple[float, float]:
    """The share of its budget that this decision uses, and what is saved after it.

    Seconds are there to be spent. So with those, the opening plan's multiple is saved too,
    departures draw on the savings, and the last call takes what the slices after it will leave.
    """
    if snapshot.next_decision is None:
        return 1.0, saved
    timed = budget.seconds is not None
    if snapshot.now >= snapshot.last_call:
        if saved == _SPENT:
            return idle, _SPENT
        later = _slices_until(snapshot, snapshot.problem.due[0]) - 1 if timed else 0
        return 1.0 + (saved + (1.0 - idle) * max(later, 0)) / budget.multiple, _SPENT
    if any(times and times[0] < snapshot.next_decision for times in plan.departures or ()):
        drawn = saved / (_slices_until(snapshot, snapshot.last_call) + 1) if timed else 0.0
        return 1.0 + drawn / budget.multiple, saved - drawn
    unused = budget.multiple if timed else min(budget.multiple, 1.0)
    return idle / max(budget.multiple, 1.0), saved + (1.0 - idle) * unused


def _slices_until(snapshot: Snapshot, time: float) -> int:
    assert snapshot.next_decision is not None
    width = max(snapshot.next_decision - snapshot.now, 1e-9)
    return min(round((time - snapshot.now) / width), _MOST_SLICES)
