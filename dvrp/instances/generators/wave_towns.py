"""Generated towns with road-like travel times, for days of hourly waves.

A name must give the same day for ever: see `FixedRandom`.
"""

import math

import numpy as np

from dvrp.instances.generators.layouts import FixedRandom
from dvrp.instances.generators.wave_days import WAVE, WaveTown
from dvrp.model.arrays import Floats, frozen
from dvrp.model.instance import Instance


def wave_day(draws: int, town: int, day: int) -> Instance:
    """Generate a day of hourly waves, each with up to `draws` requests."""
    stream = FixedRandom(f"day waves {draws} {town} {day}")
    return _wave_town(draws, town).day(lambda n, count: (n * stream(count)).astype(np.int64))


def _wave_town(draws: int, town: int) -> WaveTown:
    stream = FixedRandom(f"town waves {town}")
    sites, remote = int(stream.between(180, 450)), stream.random() < 0.4
    xy = _wave_sites(stream, sites, remote)
    luck = stream.random()
    usual_trip = 700 + 800 * luck if remote else 1000 + 2000 * luck * luck
    ready, due = _wave_windows(stream, sites)
    demand = _skewed(stream, sites, stream.between(0.35, 0.8))
    demand = np.maximum(1, (10 * demand).round())
    service = stream.between(6, 13) * _skewed(stream, sites, stream.between(0.25, 0.5))
    return WaveTown(
        xy=(xy * usual_trip).round(),
        demand=np.append(0, demand),
        ready=ready,
        due=due,
        service=np.append(0, 60 * np.maximum(2, service.round())),
        travel=_road_times(stream, xy, usual_trip),
        capacity=max(round(10 * stream.between(16, 34)), demand.max()),
        draws=draws,
    )


def _wave_sites(stream: FixedRandom, sites: int, remote: bool) -> Floats:
    """Place the depot, and clusters of unlike sizes among scattered sites, in a town 2 across."""
    clusters = int(stream.between(2, 12))
    centres, radii = 2 * stream(clusters, 2) - 1, 0.08 + 0.3 * stream(clusters, 1)
    luck = stream(sites)
    member = (clusters * luck * np.sqrt(luck)).astype(int)
    xy = centres[member] + radii[member] * stream.bell(sites, 2)
    scattered = stream(sites, 1) < stream.between(0.05, 0.4)
    xy = np.where(scattered, 0.65 * stream.bell(sites, 2), xy) * (1, stream.between(0.35, 1))
    neighbour = stream(sites, 1) < stream.between(0, 0.25)
    xy = np.where(neighbour, xy[::-1] + 0.012 * stream.bell(sites, 2), xy)
    if stream.random() < 0.1:
        outliers = int(stream.between(1, 9))
        xy[:outliers] = (stream.between(4, 9), 0) + 0.3 * stream.bell(outliers, 2)
    x, y = stream.bell(2)
    away = stream.between(1.2, 2.4) if remote else stream.between(0, 0.7)
    depot = np.median(xy, axis=0) + away * np.array([x, y]) / math.sqrt(x * x + y * y)
    return np.vstack([depot, xy])


def _road_times(stream: FixedRandom, xy: Floats, usual_trip: float) -> Floats:
    """Make up a matrix of travel times in whole seconds that looks like one of real roads.

    Long trips are faster, each pair of sites has its own detour, and the two directions differ.
    """
    dx, dy = (axis[:, None] - axis for axis in xy.T)
    straight = np.sqrt(dx * dx + dy * dy)
    times = np.sqrt(straight * np.sqrt(straight))
    times *= usual_trip / np.median(times)
    luck, (leaving, entering) = stream(len(xy), len(xy)), 40 * stream(2, len(xy))
    times = times * (0.93 + 0.1 * luck + 0.04 * luck.T) + leaving[:, None] + entering - 30
    times = np.maximum(times, 5).round()
    np.fill_diagonal(times, 0)
    return frozen(times)


def _wave_windows(stream: FixedRandom, sites: int) -> tuple[Floats, Floats]:
    """Draw the ready and the due times, the depot's first.

    Some windows are wide. The others are narrow and open hourly, more of them early than late.
    """
    first = stream.between(1.1, 3.4)
    slots = round(stream.between(6.2, 8.4) - first) + 1
    width, luck = stream.between(1.8, 2.8), stream(sites)
    lateness = luck + stream.between(0.1, 0.7) * (luck * luck - luck)
    ready, ends = first + np.floor(slots * lateness), first + slots - 1 + width
    wide = stream(sites) < stream.between(0.08, 0.4)
    due = np.where(wide, min(ends, first + stream.between(5.5, 7.5)), ready + width)
    ready = np.where(wide, first + 0.5 + (stream(sites) < 0.3), ready)
    hours = np.append(0, ready), np.append(ends + stream.between(1.5, 4), due)
    ready, due = (60 * (WAVE / 60 * each).round() for each in hours)
    return ready, due


def _skewed(stream: FixedRandom, count: int, deviation: float) -> Floats:
    """Positive numbers with a long upper tail, a mean of 1, and about this deviation."""
    root = 1 + deviation / 4 * stream.bell(count)
    values: Floats = root * root * root * root
    return values * count / math.fsum(values)
