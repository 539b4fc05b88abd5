"""Draws a race's candidates: at first from anywhere, and then around the elites."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from dvrp.model.arrays import Floats
from dvrp.tuning.evaluations import Evaluations, Trial
from dvrp.tuning.space import Parameter, Point, Space

FIRST_WIDTH = 0.5
"""The standard deviation that a number starts with, as a share of its range."""
NEAR = 0.002
"""Points whose numbers all lie within this share of their ranges are near-identical."""
WIDENINGS = 4


@dataclass(frozen=True)
class Spread:
    """How far a candidate's children stray: a width for the numbers, and odds for each choice."""

    width: float
    odds: dict[str, Floats]


class CandidateSampler:
    def __init__(self, evaluations: Evaluations, space: Space, rng: np.random.Generator) -> None:
        self.evaluations, self.space, self.rng = evaluations, space, rng
        lists = {p.name: len(p.choices) for p in space.parameters if p.choices}
        self._even = Spread(FIRST_WIDTH, {name: np.full(n, 1 / n) for name, n in lists.items()})
        self._spreads: dict[Trial, Spread] = {}

    def initial(self, count: int) -> list[Trial]:
        """Up to `count` candidates from anywhere in the space."""
        points = (self.evaluations.draw_new(self.space, self.rng) for _ in range(count))
        return [self.evaluations.enter(point) for point in points if point is not None]

    def children(self, elites: list[Trial], count: int, progress: float) -> list[Trial]:
        """Up to `count` candidates near the elites, best first. `progress` is (j - 1) / I."""
        shrink = (1 / count) ** (1 / len(self.space.parameters))
        for elite in elites:
            self._spreads[elite] = self._narrowed(elite, shrink, progress)
        weights = np.arange(len(elites), 0, -1)
        children: list[Trial] = []
        for parent in self.rng.choice(len(elites), count, p=weights / weights.sum()):
            if child := self._child(elites[parent], [*elites, *children]):
                children.append(child)
        return children

    def _narrowed(self, elite: Trial, shrink: float, progress: float) -> Spread:
        spread = self._spreads.get(elite, self._even)
        odds = dict(spread.odds)
        for parameter in self.space.parameters:
            value = elite.point.get(parameter.name)
            if value in parameter.choices:
                own = np.array([choice == value for choice in parameter.choices])
                moved = (1 - progress) * odds[parameter.name] + progress * own
                odds[parameter.name] = moved / moved.sum()
        return Spread(spread.width * shrink, odds)

    def _child(self, parent: Trial, rivals: list[Trial]) -> Trial | None:
        """A new candidate near the parent, or None if the space is used up.

        A draw that repeats a candidate, or nearly repeats a rival, is redone more widely.
        """
        spread = self._spreads[parent]
        for _ in range(WIDENINGS):
            near = self._draw(parent.point, spread)
            if not (
                self.evaluations.knows(near) or any(self._alike(near, r.point) for r in rivals)
            ):
                point: Point | None = near
                break
            odds = {name: (own + self._even.odds[name]) / 2 for name, own in spread.odds.items()}
            spread = Spread(min(2 * spread.width, FIRST_WIDTH), odds)
        else:
            point = self.evaluations.draw_new(self.space, self.rng)
        if point is None:
            return None
        child = self.evaluations.enter(point)
        self._spreads[child] = spread
        return child

    def _draw(self, parent: Point, spread: Spread) -> Point:
        def choose(parameter: Parameter) -> Any:
            if parameter.choices:
                odds = spread.odds[parameter.name]
                return parameter.choices[self.rng.choice(len(odds), p=odds)]
            if not parameter.holds(parent.get(parameter.name)):
                return parameter.at(self.rng.random())
            normal = NormalDist(parameter.share_of(parent[parameter.name]), spread.width)
            chance = self.rng.uniform(normal.cdf(0), normal.cdf(1))
            return parameter.at(normal.inv_cdf(chance))

        return self.space.point(choose)

    def _alike(self, point: Point, other: Point) -> bool:
        def close(parameter: Parameter, a: Any, b: Any) -> bool:
            if parameter.choices or not parameter.holds(b):
                return bool(a == b)
            return abs(parameter.share_of(a) - parameter.share_of(b)) < NEAR

        active = [p for p in self.space.parameters if p.name in point]
        return all(close(p, point[p.name], other.get(p.name)) for p in active)
