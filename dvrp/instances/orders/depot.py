"""Which row of a table of orders is the depot, and where that lies."""

import re
from typing import NamedTuple

from dvrp.errors import InputError, suggestion
from dvrp.files.sheets import Row
from dvrp.files.text import folded, warn
from dvrp.instances.formats.matrices import plain_id
from dvrp.instances.options import DepotOptions
from dvrp.instances.orders.columns import Columns
from dvrp.instances.orders.doubts import DEPOT_ID
from dvrp.instances.orders.times import Times
from dvrp.model.request import DEPOT, Site

NAME_THE_DEPOT = "add a row with the id 'depot', or give --depot id=ID or --depot x=X,y=Y"


class Listing(NamedTuple):
    """A table's rows, the depot's first. A depot without a row gets an empty one, on line 0."""

    rows: list[Row]
    position: dict[int, int]
    """By line, where the row stands in the table. A matrix without ids follows this order."""
    guessed: bool
    """Whether the first row was taken for the depot, though nothing calls it so."""
    marking: set[int]
    """The spare columns that say which row is the depot."""
    site: Site | None
    """The site that serves as the depot, if any does."""


def depot_first(columns: Columns, depot: DepotOptions, sites: tuple[Site, ...]) -> Listing:
    """Find the depot's row, or make one, and list the table's rows with that one first.

    In order of preference, the depot is the row with its id, a row that is marked as a depot, a
    place from the options or from the sites, or the first row.
    """
    table, rows = columns.table, list(columns.table.rows)
    marked, marking = _marked_depots(columns)
    ids = [folded(plain_id(columns.text(row, "id"))) for row in rows]
    wanted, guessed, site = folded(depot.id or DEPOT), False, None
    placed = depot.x is not None or depot.latitude is not None or depot.node
    if wanted in ids:
        home = ids.index(wanted)
    elif marked and not depot.id and (marking or not _without_demand(columns, rows[0])):
        home = [row.line for row in rows].index(min(marked))
    elif placed or (site := _site_as_depot(columns, depot, sites)):
        cells = [""] * len(table.header)
        if "id" in columns:
            cells[columns.positions["id"]] = site.id if site else depot.id or DEPOT
        home, rows = 0, [Row(0, cells), *rows]
    elif depot.id:
        names = [*(site.id for site in sites), *(columns.text(row, "id") for row in rows)]
        hint = suggestion(depot.id, names)
        raise InputError(f"no row has the depot's id '{depot.id}'.{hint}", table.path)
    else:
        home, guessed = 0, rows[0].line not in marked
    if len(rows) == 1:
        raise table.error("the table has a depot, but no orders")
    position = {row.line: k for k, row in enumerate(rows)}
    rows.insert(0, rows.pop(home))
    for row in rows[1:]:
        if row.line in marked:
            cause = "this row is a second depot, but a case has only one: delete or rename it"
            raise table.error(f"{cause}. Further stores belong in a table of sites (--sites)", row)
    return Listing(rows, position, guessed, marking, site)


def depot_place(columns: Columns, listing: Listing, depot: DepotOptions) -> tuple[float, float]:
    """The depot's coordinates: those of its site, or else of the options, or else of its row."""
    if listing.site:
        return listing.site.x, listing.site.y
    globe = "latitude" in columns
    x, y = (depot.longitude, depot.latitude) if globe else (depot.x, depot.y)
    if x is not None and y is not None:
        return x, y
    if depot.x is not None or depot.latitude is not None:
        both = "latitude and longitude" if globe else "x and y"
        raise columns.table.error(f"give the depot's place as the table does, by {both}")
    return columns.place(listing.rows[0])


def doubt_depot(columns: Columns, times: Times, row: Row, name: str, demands: bool) -> None:
    """Warn or refuse if the first row, which was only guessed to be the depot, may be an order."""
    if times.depot_was_ordered():
        cause = "this row is taken as the depot, but has a request time"
        raise columns.table.error(f"{cause}: {NAME_THE_DEPOT}", row)
    if not (demands or ("id" in columns and name == "0") or DEPOT_ID.fullmatch(folded(name))):
        cause = f"the first row is taken as the depot. If it is an order, {NAME_THE_DEPOT}"
        warn(cause, columns.table.path, row.line)


def _site_as_depot(columns: Columns, depot: DepotOptions, sites: tuple[Site, ...]) -> Site | None:
    """The site that is named as the depot, or else the first, if the first row is an order."""
    named = [site for site in sites if folded(site.id) == folded(depot.id or DEPOT)]
    first = columns.table.rows[0]
    is_order = columns.text(first, "store") or not _without_demand(columns, first)
    return next(iter(named or (sites if is_order and not depot.id else ())), None)


def _without_demand(columns: Columns, row: Row) -> bool:
    return bool(re.fullmatch("[0.,]*", columns.text(row, "demand")))


def _marked_depots(columns: Columns) -> tuple[set[int], set[int]]:
    """The lines of the rows that call themselves a depot, and the spare columns that say so."""
    table, lines, marking = columns.table, set[int](), set()
    empty = [row for row in table.rows if _without_demand(columns, row)]
    for k, name in columns.spare.items():
        flag = name in ("isdepot", "depot")
        said = {
            row.line
            for row in table.rows
            if (flag and folded(row.cells[k]) in ("1", "true", "yes", "y", "x"))
            or DEPOT_ID.fullmatch(folded(row.cells[k]))
        }
        if said and len(said) < len(table.rows) and said <= {row.line for row in empty}:
            lines |= said
            marking.add(k)
    named = {row.line for row in empty if DEPOT_ID.fullmatch(folded(columns.text(row, "id")))}
    return (lines | named if "demand" in columns else lines), marking
