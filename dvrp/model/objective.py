"""The objective: what a day costs, which of two runs is better, and by how much."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from dvrp.model.terms import Terms

Number = TypeVar("Number")


class Score(NamedTuple):
    """How good a run is. Scores compare as tuples, and the lower one is better."""

    refused: float
    cost: float
    """All that has a price: distance, the vehicles used, lateness and response time."""
    vehicles: float

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Score":
        """The score of a stored run."""
        return cls(row["refused"], row["cost"], row["vehicles"])


CRITERIA = Score._fields
"""The columns that rank runs. Each decides only where those before it tie."""

PRICES = ("fixed_cost", "fleet", "distance_price", "lateness_price", "response_price")
"""The settings that hold prices. Costs can be compared only where these agree."""


def cost_of(
    terms: Terms, distance: float, fixed_cost: float, lateness: float = 0.0, response: float = 0.0
) -> float:
    """What a day with these totals costs. Without a `lateness_price`, lateness has the price 1."""
    cost = terms.per_distance * distance
    cost += fixed_cost + lateness * (1.0 if terms.lateness_price is None else terms.lateness_price)
    return cost + response * (terms.response_price or 0.0)


def gap(cost: Number, reference: Any) -> Number:
    """By how many per cent a cost lies above its reference. Arrays work too."""
    per_cent: Number = 100.0 * (cost / reference - 1.0)
    return per_cent
