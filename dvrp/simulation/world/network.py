"""The sites and requests that are known so far, each with its number as a node."""

from collections.abc import Sequence
from typing import NamedTuple

from dvrp.errors import InputError
from dvrp.model.arrays import Floats, Ints, frozen
from dvrp.model.instance import STATIC
from dvrp.model.limits import MAX_TIME
from dvrp.model.problem import NOWHERE, Problem, Stops
from dvrp.model.request import DEPOT, Depot, Pickup, Request, Site, unknown_site
from dvrp.model.terms import NO_TERMS, Terms
from dvrp.model.vehicles import Degrees, Spot
from dvrp.simulation.world.columns import Columns
from dvrp.simulation.world.travel import Travel

_FROM_DEPOT = Pickup(site=DEPOT)


class Node(NamedTuple):
    """A row of the matrices: a request, or else a site where vehicles load, start or end."""

    x: float
    y: float
    place: int | None
    """Its row in the matrices of `Travel`, if that has any."""
    setup: float
    docks: int = 0
    request: Request | None = None
    id: str | None = None
    """The id of a known site."""

    @property
    def spot(self) -> tuple[float, float, int | None]:
        return self.x, self.y, self.place


class StopFacts(NamedTuple):
    """One entry of `Stops`, for code that is not jitted."""

    site: int
    load: float
    ready: float
    due: float
    service: float
    setup: float
    soft_due: float


_NO_PICKUP = StopFacts(NOWHERE, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


class Network:
    """Numbers the day's nodes: the depot is 0, known sites follow, then all else as it is told.

    `problem`, `stops`, `xy` and `called` are read-only views of what is known.
    """

    problem: Problem
    stops: Stops
    xy: Floats
    called: Floats

    def __init__(
        self,
        depot: Depot,
        travel: Travel,
        terms: Terms = NO_TERMS,
        sites: Sequence[Site] = (),
        soft: bool = False,
    ) -> None:
        """Begin with the depot and the known sites. With `soft`, a plan may pass due times."""
        self.depot, self.travel, self.terms, self.known_sites = depot, travel, terms, tuple(sites)
        self.nodes: list[Node] = []
        self.node_of: dict[int | str, int] = {}
        """By a request's id."""
        self.facts: dict[int, StopFacts] = {}
        """By stop."""
        self.stores = self._find_stores()
        """The sites at which goods are loaded."""
        self._soft, self._places = soft, travel.places
        self._by_spot: dict[tuple[float, float, int | None], int] = {}
        self._by_id: dict[str, int] = {}
        self._columns = Columns(travel, terms.round_travel or 0.0)
        self._add_site(Site(DEPOT, depot.x, depot.y, 0))
        for site in sites:
            self._add_site(site)
        self._enter()

    @property
    def road_rows(self) -> Ints:
        """Each node's row in the roads that forecasts use."""
        places = self._columns.place[: len(self.nodes)]
        return frozen(
            places.copy() if self.travel.sites is None else self.travel.sites[places], int
        )

    @property
    def requests(self) -> dict[int, Request]:
        """The known requests, by node."""
        return {k: node.request for k, node in enumerate(self.nodes) if node.request}

    def request(self, node: int) -> Request:
        request = self.nodes[node].request
        assert request
        return request

    def name(self, stop: int) -> str:
        """What an error message calls a stop or a site."""
        if (node := self.nodes[abs(stop)]).request:
            return f"{'the pickup of ' * (stop < 0)}request {abs(stop)} (id {node.request.id})"
        return f"site {node.id or stop}" if stop else "the depot"

    def add(self, new: Sequence[Request]) -> tuple[int, ...]:
        """Make more requests known, and give their nodes. One without a `called` time is static."""
        if not new:
            return ()
        try:
            nodes = tuple(map(self._add_request, new))
        except InputError:
            self.forget(self._columns.size)
            raise
        self._enter()
        return nodes

    def locate(self, where: Spot | str) -> int:
        """The node of a vehicle's start or end."""
        if isinstance(where, Degrees):
            raise InputError("this day has no latitudes: place the vehicles by x and y")
        node = self._node_at(where, "a vehicle's start or end")
        self._enter()
        return node

    def forget(self, size: int) -> None:
        """Forget all nodes but the first `size`, and the requests among them."""
        if size < len(self.nodes):
            for node in range(size, len(self.nodes)):
                self.facts.pop(node, None), self.facts.pop(-node, None)
            del self.nodes[size:]
            self.node_of = {id: node for id, node in self.node_of.items() if node < size}
            self._by_spot = {spot: node for spot, node in self._by_spot.items() if node < size}
            self._columns.size = size
            self._renew_views()
            self.stores = self._find_stores()

    def __getstate__(self) -> dict[str, object]:
        """Leave the views out, since a copy must view its own arrays."""
        views = ("problem", "stops", "xy", "called")
        return {key: value for key, value in vars(self).items() if key not in views}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._renew_views()

    def _find_stores(self) -> set[int]:
        """The sites of the known pickups, and the depot if the day's goods come from there."""
        stores = {facts.site for stop, facts in self.facts.items() if stop < 0}
        return stores | {0} if self.terms.loading else stores

    def _add_site(self, site: Site) -> None:
        if site.id in self._by_id and site.id != DEPOT:
            raise InputError(f"two sites have the id {site.id!r}")
        place = self._place_of(site.place, f"site {site.id!r}")
        setup = self._loading_time if site.setup_time is None else site.setup_time
        node = Node(site.x, site.y, place, setup, site.docks or self.terms.docks or 0, id=site.id)
        number = len(self.nodes)
        if self._by_spot.setdefault(node.spot, number) == 0 < number and self.nodes[0].id == DEPOT:
            self.nodes[number := 0] = node
        else:
            self.nodes.append(node)
        self._by_id[site.id] = number

    def _add_request(self, request: Request) -> int:
        pickup = request.pickup or (_FROM_DEPOT if self.terms.loading else None)
        load, origin = request.demand, NOWHERE
        if pickup:
            where = pickup.site or Spot(pickup.x, pickup.y, pickup.place)
            origin, load = self._node_at(where, f"the pickup of request {request.id!r}"), -load
        site = number = len(self.nodes)
        if request.site is None:
            place = self._places and self._place_of(request.place, f"request {request.id!r}")
            node = Node(request.x, request.y, place, self.terms.setup_time or 0.0, 0, request)
        else:
            site = self._node_at(request.site, f"request {request.id!r}")
            node = self.nodes[site]._replace(request=request, id=None)
        self.nodes.append(node)
        self.node_of[request.id] = number
        self.facts[number] = self._facts(site, load, request)
        if pickup:
            self.facts[-number] = self._facts(origin, -load, pickup)
            self.stores.add(origin)
        return number

    def _facts(self, site: int, load: float, stop: Request | Pickup) -> StopFacts:
        due, setup = MAX_TIME if self._soft else stop.due, self.nodes[site].setup
        return StopFacts(site, load, stop.ready, due, stop.service, setup, stop.due)

    @property
    def _loading_time(self) -> float:
        terms = self.terms
        return (terms.setup_time or 0.0) if terms.loading_time is None else terms.loading_time

    def _node_at(self, where: Spot | str, who: str) -> int:
        """The node of a known site, or of a spot, which is added unless a site lies there."""
        if isinstance(where, str):
            if where not in self._by_id:
                raise InputError(unknown_site(who, where, self._by_id))
            return self._by_id[where]
        spot = where.x, where.y, self._place_of(where.place, who)
        if self._by_spot.setdefault(spot, len(self.nodes)) == len(self.nodes):
            self.nodes.append(Node(*spot, self._loading_time))
        return self._by_spot[spot]

    def _place_of(self, place: int | None, who: str) -> int | None:
        if self._places and (place is None or not 0 <= place < self._places):
            raise InputError(f"{who} needs a place: a row of the matrix, 0 to {self._places - 1}")
        return place if self._places else None

    def _enter(self) -> None:
        """Write the latest nodes into the arrays."""
        hours, rows = (self.depot.opens, self.depot.closes), []
        for number in range(self._columns.size, len(self.nodes)):
            x, y, place, setup, _, r, _ = self.nodes[number]
            if r is None:
                own: tuple[float, ...] = (0.0, *hours, 0.0, STATIC)
                stop: tuple[float, ...] = (number, 0.0, *hours, 0.0, setup, MAX_TIME)
            else:
                own = r.demand, r.ready, r.due, r.service, STATIC if r.called is None else r.called
                stop = self.facts[number]
            rows.append((*own, x, y, place or 0, *stop, *self.facts.get(-number, _NO_PICKUP)))
        if rows:
            self._columns.append(rows)
            self._renew_views()

    def _renew_views(self) -> None:
        self.problem, self.stops, self.xy, self.called = self._columns.views()
