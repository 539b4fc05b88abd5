"""Past days as a distribution: each draw is the rest of one of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dvrp.errors import InputError
from dvrp.files.clock import DAY
from dvrp.instances.formats.geometry import remapped
from dvrp.model.forecast import Calls, Roads, pickup_table
from dvrp.model.instance import STATIC, Instance, Origin
from dvrp.model.request import DEPOT, Request, Site, unknown_site

PastDay = Instance | Sequence[Request]


@dataclass(frozen=True)
class History:
    """Past days to draw from. A draw is the rest of one of them, picked at random."""

    days: tuple[Calls, ...]

    @classmethod
    def of(
        cls,
        days: Iterable[PastDay],
        roads: Roads | None,
        today: Instance | None = None,
        sites: Sequence[Site] = (),
    ) -> "History":
        """Put past days on today's map and clock.

        A live day has no case `today`, so the first past case gives the map. `roads` are today's,
        and a past request keeps its site only if that is a place in the same roads. Lists of
        requests may name today's `sites`.
        """
        days = list(days)
        cases = [day for day in days if isinstance(day, Instance)]
        past_roads = {id(day.roads): day.roads for day in cases if day.roads}
        shared = {key for key, other in past_roads.items() if roads and roads.same_as(other)}
        sites_by_id = {site.id: site for site in sites}
        calls: list[Calls] = []
        for day in days:
            if isinstance(day, Instance):
                calls += _of_case(day, today or cases[0], id(day.roads) in shared, bool(today))
            else:
                calls.append(_of_requests(day, roads, sites_by_id))
        if not any((day.called >= 0).any() for day in calls):
            raise InputError("no past day says when its requests were made, so none is a forecast")
        return cls(tuple(calls))

    @property
    def has_sites(self) -> bool:
        """Whether any past request has a place in today's roads."""
        return any(day.site is not None and len(day.site) for day in self.days)

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        day = self.days[rng.integers(len(self.days))]
        return day.take(np.flatnonzero(day.called > after))


def refuse_unlike(today: Instance, day: Instance) -> None:
    """Refuse a past day whose places or times cannot be turned into today's.

    A case that was built in Python does not say what its numbers mean, and is trusted.
    """
    if Origin() in (today.origin, day.origin):
        return
    if day.clock != today.clock:
        kinds = "clock times" if day.clock else "plain numbers as times"
        raise InputError(f"this past day has {kinds}, but {today.name} has not", day.name)
    if bool(day.anchor) != bool(today.anchor) and not (day.roads and today.roads):
        kinds = "latitudes" if day.anchor else "no latitudes"
        has = "has none" if day.anchor else "has"
        cause = f"this past day has {kinds}, but {today.name} {has}: give both the same coordinates"
        raise InputError(cause, day.name)


def _of_case(past: Instance, today: Instance, on_roads: bool, is_today: bool) -> list[Calls]:
    """Turn a past case into days on the map of `today`, one for each date that it covers.

    `is_today` says that `today` is the case being run. A day with its very calls is then left out.
    """
    refuse_unlike(today, past)
    calls = _calls(past, on_roads)
    moved = past.anchor != today.anchor
    if moved and past.anchor and today.anchor:
        calls = calls._replace(xy=remapped(calls.xy, past.anchor, today.anchor))
        if calls.pickup is not None:
            calls.pickup[:, :2] = remapped(calls.pickup[:, :2], past.anchor, today.anchor)
    long_today = is_today and today.closes - today.opens > DAY
    if past.clock and past.closes - past.opens > DAY and not long_today:
        days = _by_date(calls, past.opens, past.closes)
    elif moved:
        days = [calls]
    else:
        return [calls]
    return [day for day in days if not (is_today and _same_calls(day, _calls(today)))]


def _calls(day: Instance, on_roads: bool = False) -> Calls:
    site = day.sites if on_roads else None
    spots = {DEPOT: day.xy[0]} | {each.id: (each.x, each.y) for each in day.known_sites}
    pickup = pickup_table(day.pickups, spots)
    calls = Calls(day.request, day.xy, day.demand, day.ready, day.due, day.service, site, pickup)
    return calls.take(slice(1, None))


def _by_date(calls: Calls, opens: float, closes: float) -> list[Calls]:
    """Split the calls of several days by date, each timed from its own midnight.

    A night shift is one date. Dates on which no call came are left out.
    """
    date_changes = closes % DAY if closes % DAY <= opens % DAY else 0.0
    dates = np.maximum((np.maximum(calls.ready, calls.called) - date_changes) // DAY, 0)
    days = []
    for date in np.unique(dates):
        day, midnight = calls.take(np.flatnonzero(dates == date)), date * DAY
        called = np.where(day.called < midnight, STATIC, day.called - midnight)
        ready, due = (np.maximum(times - midnight, 0) for times in (day.ready, day.due))
        if day.pickup is not None:
            day.pickup[:, 2:4] = np.maximum(day.pickup[:, 2:4] - midnight, 0)
        if (called >= 0).any():
            days.append(day._replace(called=called, ready=ready, due=due))
    return days


def _same_calls(one: Calls, other: Calls) -> bool:
    """Whether the same loads were called for at the same times, which would betray the day."""
    first, second = (
        np.sort((each.called + 1j * each.demand)[each.called >= 0].round(3))
        for each in (one, other)
    )
    return np.array_equal(first, second)


def _located(request: Request, sites: dict[str, Site]) -> Request:
    """The request with the position of the site at which it is served, if it names one."""
    for name in request.site, request.pickup.site if request.pickup else None:
        if name is not None and name not in sites:
            raise InputError(unknown_site(f"the past request {request.id!r}", name, sites))
    if request.site is None:
        return request
    site = sites[request.site]
    return replace(request, x=site.x, y=site.y, place=site.place)


def _of_requests(day: Sequence[Request], roads: Roads | None, sites: dict[str, Site]) -> Calls:
    """Turn a past day that is a list of requests into arrays."""
    if not all(isinstance(request, Request) for request in day):
        raise InputError("a past day is a case, a case's name, a file or a list of requests")
    day = [_located(request, sites) for request in day]
    rows = [
        (-1.0 if r.called is None else r.called, r.x, r.y, r.demand, r.ready, r.due, r.service)
        for r in day
    ]
    table, site = np.array(rows).reshape(-1, 7), None
    if roads and all(request.place is not None for request in day):
        site = np.array([request.place for request in day], np.int64)
        places = next(len(matrix) for matrix in roads if matrix is not None)
        if ((site < 0) | (site >= places)).any():
            raise InputError(
                f"a past request's place is not a row of the matrix, 0 to {places - 1}"
            )
    demand, ready, due, service = table[:, 3:].T
    return Calls(
        table[:, 0],
        table[:, 1:3],
        demand,
        ready,
        due,
        service,
        site,
        pickup_table([r.pickup for r in day], {id: (s.x, s.y) for id, s in sites.items()}),
    )
