"""The options by which users tell the readers what a case's file does not say."""

from datetime import date, time
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dvrp.files.numbers import Mark
from dvrp.model.settings import Settings

Rounding = Literal["exact", "nearest", "up", "down", "dimacs"]


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float | time | date) else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple | set) else [value]


Text = Annotated[str, BeforeValidator(_as_text)]
FILE_OPTIONS = ("distances", "durations", "streets", "nodes", "sites", "vehicle_table")
"""The options that name further files."""


class DepotOptions(Settings):
    """The depot of a table of orders: the row with this `id`, or a place that has no row."""

    id: Text | None = None
    x: float | None = None
    y: float | None = None
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    node: Text | None = None
    """Its node in the streets."""
    opens: Text | None = None
    """A number or a clock time, as in the table."""
    closes: Text | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        given = [v is not None for v in (self.x, self.y, self.latitude, self.longitude)]
        if given[0] != given[1] or given[2] != given[3] or all(given):
            raise ValueError("give the depot both x and y, or both latitude and longitude")
        return self


class ReadOptions(Settings):
    """How to read cases that are files. Cases from the catalogue are always read the same way."""

    speed: Annotated[float, Field(gt=0)] | None = None
    """Distance per hour with clock times or latitudes (km/h), and else per unit of time."""
    distances: str | None = None
    """A file with the distance from each place (row) to each place (column)."""
    durations: str | None = None
    """A file with the travel times, in the case's unit: minutes if it has clock times."""
    streets: str | None = None
    """A table of arcs. Travel then follows the shortest paths, or the fastest."""
    nodes: str | None = None
    """A table with the place of each node of the streets."""
    rounding: Rounding | None = None
    """How each straight-line distance is rounded. "dimacs" cuts it to one decimal."""
    depot: DepotOptions | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    """The table's own names for columns that are not recognised: `{demand = "Pallets"}`."""
    sites: str | None = None
    """A table of the stores and other sites. With it, a column of stores takes effect."""
    vehicle_table: str | None = None
    """A table of the vehicles, with their capacities, starts, ends and shifts."""
    where: dict[str, Annotated[list[Text], BeforeValidator(_as_list)]] = Field(default_factory=dict)
    """Only the rows with one of these values in each of these columns: `{Store = "Mitte"}`."""
    date: Text | None = None
    """The date to take from a table of many. An experiment may give a glob or a range."""
    earlier_days: Annotated[int, Field(ge=1)] | None = None
    """Up to this many earlier dates of the table are each date's past days."""
    sheet: Text | None = None
    """The sheet of a workbook that holds the orders."""
    encoding: str | None = None
    """The code page of a file that is not Unicode, such as "cp1250"."""
    decimal: Mark | None = None
    """The decimal mark, for a table whose numbers all look like 1,234."""

    @model_validator(mode="after")
    def _one_way_to_travel(self) -> Self:
        if self.streets and (self.distances or self.durations):
            raise ValueError("give either 'streets' or matrices, not both")
        named = self.nodes or self.columns.get("node") or (self.depot and self.depot.node)
        if named and not self.streets:
            raise ValueError("nodes need 'streets', the table of arcs between them")
        return self

    @property
    def files(self) -> list[str]:
        """The further files that the options name."""
        return [file for key in FILE_OPTIONS if (file := getattr(self, key))]

    @property
    def given(self) -> list[str]:
        """The names of the options that are set."""
        return list(self.model_dump(exclude_defaults=True))
