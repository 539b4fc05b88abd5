"""What a day needs of a solver, beyond single stops from one depot within hard windows."""

from collections.abc import Collection, Iterable

from dvrp.errors import SettingError
from dvrp.model.request import Site
from dvrp.model.terms import Terms
from dvrp.model.vehicles import VehicleType

NEEDS = {
    "pairs": "goods that are picked up and delivered, or stops that share a site",
    "shifts": "vehicles with their own start, end or shift",
    "setup": "a set-up time for each visit",
    "soft-due": "due times that may be passed at a price",
    "response": "a price on the time from the call to the service",
    "docks": "docks with a queue, or visits that are fixed early",
    "loading-order": "rules on the order of loading and unloading",
}
"""By name, what each need means. A solver lists those that it can meet in `supports`."""


def refuse_unsupported(
    who: str, supports: Collection[str], needs: Collection[str], is_solver: bool = True
) -> None:
    """Raise a `SettingError` that names all that the day needs and the solver lacks."""
    if lacking := [f"{what} ('{n}')" for n, what in NEEDS.items() if n in {*needs} - {*supports}]:
        name, key = (f"solver '{who}'", "solver") if is_solver else (who, "protocol")
        raise SettingError(f"{name} does not support what this day has: {'; '.join(lacking)}", key)


def needs_of(
    terms: Terms, fleet: Iterable[VehicleType], sites: Iterable[Site], has_pairs: bool
) -> frozenset[str]:
    """Work out the names in `NEEDS` that apply to a day.

    A day with disturbances does not need "soft-due": any solver can run it, because its due times
    give way.
    """
    sites = list(sites)
    found = {
        "pairs": has_pairs or terms.loading,
        "shifts": any(kind.has_own_day for kind in fleet),
        "setup": terms.setup_time or terms.loading_time or any(s.setup_time for s in sites),
        "soft-due": terms.lateness_price is not None and not terms.disturbs,
        "response": terms.response_price,
        "docks": terms.docks or terms.fix_next_visit or any(site.docks for site in sites),
        "loading-order": terms.unloading or terms.one_pickup_site,
    }
    return frozenset(need for need, has in found.items() if has)
