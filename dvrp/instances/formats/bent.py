"""The files of Bent and Van Hentenryck: a day's requests, and each site's chances to call."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dvrp.errors import InputError
from dvrp.instances.formats.lines import Line, split_lines
from dvrp.model.arrays import Floats
from dvrp.model.forecast import Calls
from dvrp.model.instance import STATIC, Instance

_PERIODS = 3
_SITE = ("x", "y", "demand", "start", "end", "service", "prebin", "first", "second", "third")
_REQUEST = ("site", "arrival", "start", "deadline", "demand", "service")


@dataclass(frozen=True, eq=False)
class SiteChances:
    """The distribution of a day's requests, as the chances of the sites to call.

    Each of `calls` is made with its `chance`, at a whole time from its `called` to its `latest`.
    """

    calls: Calls
    chance: Floats
    latest: Floats

    def draw(self, after: float, rng: np.random.Generator) -> Calls:
        happens, share = rng.random((2, len(self.chance)))
        called = self.calls.called + np.floor(share * (self.latest + 1 - self.calls.called))
        rows = np.flatnonzero((happens < self.chance) & (called > after))
        drawn = self.calls._replace(called=called, ready=np.maximum(self.calls.ready, called))
        return drawn.take(rows[np.argsort(called[rows], kind="stable")])


def parse_bent(text: str, path: str | Path) -> Instance:
    """Parse a file: a header, the depot `D`, the sites, and the known and the unknown requests."""
    lines = list(split_lines(text, path))
    titles = [k for k, line in enumerate(lines) if line.words[0] in ("Known", "Unknown")]
    if len(titles) != 2 or titles[0] < 4 or lines[2].words[0] != "D":
        raise InputError("expected the depot D, the sites, and known and unknown requests", path)
    numbers = " ".join(word for word in lines[0].words if word[0].isdigit())
    header = lines[0]._replace(text=numbers).values("sites", "capacity", "time bins", "vehicles")
    row_of = {line.words[0]: row for row, line in enumerate(lines[2 : titles[0]])}
    sites = np.array([_site(line) for line in lines[2 : titles[0]]])
    calls = [line for line in lines[titles[0] :] if line.is_data]
    if len(calls) != (stated := sum(_stated_count(lines[k]) for k in titles)):
        raise InputError(f"the file announces {stated:g} requests, but has {len(calls)}", path)
    if stray := next((line for line in calls if line.words[0] not in row_of), None):
        raise stray.error(f"there is no site {stray.words[0]}")
    depot = [0, STATIC, sites[0, 3], sites[0, 4], 0, 0]
    table = np.array([depot, *(line.values(*_REQUEST) for line in calls)])
    _, request, ready, due, demand, service = table.T
    return Instance(
        name=Path(path).name,
        xy=sites[[0, *(row_of[line.words[0]] for line in calls)], :2],
        demand=demand,
        ready=ready,
        due=due,
        service=service,
        request=request,
        fleet=lines[0].fleet(header[3], header[1]),
        distribution=_chances(sites),
    )


def _site(line: Line) -> list[float]:
    return line._replace(text=" ".join(line.words[1:])).values(*_SITE)


def _stated_count(title: Line) -> float:
    return title._replace(text=title.words[-1]).values("the number of requests")[0]


def _chances(sites: Floats) -> SiteChances:
    """Build the distribution of the requests from the table of sites.

    A site may call before the day and in each third of it, whatever the headings say. It calls no
    later than a vehicle could leave the depot to serve it.
    """
    xy, (demand, ready, due, service), closes = sites[:, :2], sites[:, 2:6].T, sites[0, 4]
    reach = np.hypot(*(xy - xy[0]).T)
    last_start = np.floor(np.minimum(due, closes - service - reach) - reach)
    site, period = np.nonzero(sites[:, 6:])
    length = closes / _PERIODS
    earliest = np.where(period == 0, STATIC, (period - 1) * length)
    latest = np.maximum(earliest, np.minimum(period * length - 1, last_start[site]))
    calls = Calls(earliest, xy[site], demand[site], ready[site], due[site], service[site])
    return SiteChances(calls, sites[site, 6 + period] / 100, latest)
