"""Warns of the columns of a table of orders that have no role, or refuses them."""

import re

from dvrp.files.clock import parse_clock
from dvrp.files.numbers import is_number
from dvrp.files.text import folded, quoted, some, warn
from dvrp.instances.orders.columns import Columns, advice_to_ignore
from dvrp.instances.orders.roles import ROLE_OF

_DESCRIPTIVE = re.compile(
    r"(customer|client|contact|delivery)?(name|address[12]?|street|city|town|state|country|phone"
    r"|zip(code)?|post(al)?code|e?mail|notes?|comments?|remarks?|description)|company|unnamed0"
)
_CONSTRAINT = re.compile(
    r"(required|allowed|assigned)?(skills?|vehicles?(type|id)?s?)(required)?|(vehicle)?capacity"
    r"|max.*|.*limit|pickups?(demand|quantity|qty|id|for)?|backhaul|predecessor|successor"
    r"|precedence|(must|deliver|visit)(be)?(before|after|by)"
)
_DAY = re.compile(r"(delivery|service|visit|planned)?(date|day)|datum|weekday")
_REQUEST_DAY = re.compile(r"(order|request|call|creation)(date|day)")
_KIND = re.compile(r"(stop|order|job|task|node|service)?(type|kind)|action|operation")
_STORE = re.compile(
    r"(pickup|from|source|origin)?(store|shop|branch|hub|restaurant|kitchen|warehouse|depot|dc)"
    r"(id|name|no|code)?|origin"
)
_STATUS = re.compile(r"(order|delivery|job)?status|(order|delivery|job)state")
_CANCELLED = re.compile(r"(is)?cancel.*")
_NOTHING = ("", "0", "-", "no", "none", "false", "n/a")


def is_descriptive(name: str) -> bool:
    """Whether a column of this name only describes a row, as an address or a comment does."""
    return bool(_DESCRIPTIVE.fullmatch(name))


def may_constrain(name: str) -> bool:
    """Whether a column of this name sounds like a constraint, as skills or a limit do."""
    return bool(_CONSTRAINT.fullmatch(name))


def refuse_constraints(columns: Columns) -> None:
    """Refuse a table with an unused column that may change the problem, such as one of skills."""
    table = columns.table
    for k, name in columns.spare.items():
        values = {folded(cell) for cell in table.cells(k)}.difference(_NOTHING)
        repeated = re.sub("[1-9]|second", "", name)
        of_days = _DAY.fullmatch(name) or (_REQUEST_DAY.fullmatch(name) and "request" in columns)
        if of_days and len(values) > 1 and "date" not in columns:
            doubt = "the orders are of several days: keep one with --where, or write their dates"
        elif name in ("depot", "depotid", "warehouse") and len(values) > 1:
            doubt = "the orders belong to several depots: list those in a table of sites (--sites)"
        elif _KIND.fullmatch(name) and {"pickup", "delivery"} <= {
            re.sub("[ -]", "", value) for value in values
        }:
            doubt = "pick-ups and deliveries cannot be mixed, except as pairs, each on one row"
        elif values and (
            _CONSTRAINT.fullmatch(name)
            or (repeated != name and ROLE_OF.get(repeated) in ("demand", "ready", "due", "window"))
        ):
            doubt = "it is not understood, and may be a constraint"
        else:
            continue
        raise table.error(
            f"{doubt}. To do without it, {advice_to_ignore(table.header[k])}", column=k
        )


def warn_of_spare(columns: Columns, understood: set[int]) -> None:
    """Warn of each column with values that is neither used, `understood` nor a mere description."""
    table, absent, others = columns.table, ", ".join(columns.absent), []
    unmodelled: dict[str, str] = {}
    for k, name in columns.spare.items():
        cells, heading = table.cells(k), table.header[k] or f"column {k + 1}"
        if not cells or k in understood or is_descriptive(name):
            continue
        if (meaning := _consequence(columns, k, name)) is not None:
            unmodelled |= {heading: meaning} if meaning else {}
        elif absent and all(is_number(cell) or parse_clock(cell) for cell in cells):
            cause = f"column {quoted(heading)} is not used, and there is none for {absent}"
            warn(f"{cause}. If it is one, give --column ROLE=NAME", table.path, table.header_line)
        else:
            others.append(heading)
    if unmodelled:
        cause = "; ".join(f"{quoted(name)} ({meaning})" for name, meaning in unmodelled.items())
        advice = advice_to_ignore(",".join(unmodelled))
        cause = f"these columns are not modelled: {cause}. If that is right, {advice}"
        warn(cause, table.path, table.header_line)
    if others:
        cause = f"these columns are not used: {some(others, 20)}"
        warn(
            f"{cause}. If that is right, {advice_to_ignore('NAME,NAME')}",
            table.path,
            table.header_line,
        )


def _consequence(columns: Columns, k: int, name: str) -> str | None:
    """What follows if a column of stores or cancellations is not used, and how to use it.

    It is empty if nothing follows, and None for any other column.
    """
    table, heading = columns.table, columns.table.header[k]
    if _STORE.fullmatch(name) and "store" not in columns:
        if columns.axes("pickup_"):
            return f'pickups go by their coordinates unless you give --column "store={heading}"'
        return "no goods are fetched there unless you list them in a table, --sites FILE"
    if _CANCELLED.fullmatch(name) and "cancelled" not in columns:
        is_time = any(parse_clock(c) or (is_number(c) and c not in "01") for c in table.cells(k))
        how = f'--column "cancelled={heading}"' if is_time else f'--where "{heading}=VALUE"'
        return f"a cancelled order is served too unless you give {how}"
    if _STATUS.fullmatch(name):
        marked = [row for row in table.rows if "cancel" in folded(row.cells[k])]
        if "cancelled" in columns and all(columns.text(row, "cancelled") for row in marked):
            return ""
        return f'every row is an order to serve unless you give --where "{heading}=VALUE"'
    return None
