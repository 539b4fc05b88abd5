"""The parameters of Table 1. The paper tries one value of each, so the tunable ranges are ours."""

from typing import Annotated, NamedTuple

from pydantic import Field

from dvrp.model.settings import Count, Settings, Share, Tunable
from dvrp.solvers.admission import Admission
from dvrp.solvers.conditions import UNBUDGETED

Weight = Annotated[float, Field(ge=0)]


class Parameters(NamedTuple):
    """The settings that the jitted search reads."""

    min_removed: int
    max_removed: int
    determinism: float
    distance_weight: float
    due_weight: float
    noise: float
    best_score: float
    better_score: float
    accepted_score: float
    segment: int
    reaction: float
    penalty: float
    start_worsening: float
    start_acceptance: float
    cooling: float
    patience: int
    perturb_every: int


class AlnsSettings(Settings):
    admission: Admission = "direct"
    """How a new request gets into the plan: `direct`, after a `split`, or by `rearrange`."""
    detour_weight: Annotated[Share, Tunable(0, 1)] = 0.5
    """mu: the weight of the detour in the construction. The delay gets the rest."""
    min_removed: Annotated[Count, Tunable(1, 15)] = 10
    """The fewest requests that an iteration removes, unless `max_removed` is lower."""
    max_removed: Annotated[Count, Tunable(15, 60)] = 40
    """The most requests that an iteration removes."""
    determinism: Annotated[float, Field(ge=1), Tunable(1, 16, log=True)] = 8.0
    """d: how closely a removal keeps to its ranking. 1 is at random."""
    distance_weight: Annotated[Weight, Tunable(0, 2)] = 1.0
    """alpha: the weight of distance in static-related removal."""
    due_weight: Annotated[Weight, Tunable(0, 2)] = 1.0
    """beta: the weight of the difference in due times there."""
    noise: Annotated[Weight, Tunable(0.005, 0.5, log=True)] = 0.25
    """eta: the most that noise insertion adds or takes off, as a share of the longest distance."""
    best_score: Weight = 1.0
    """sigma 1: what a pair of operators scores for a new best plan."""
    better_score: Annotated[Weight, Tunable(0, 1)] = 0.4
    """sigma 2: its score for a plan that is better than the current one."""
    accepted_score: Annotated[Weight, Tunable(0, 1)] = 0.25
    """sigma 3: its score for a worse plan that is accepted."""
    segment: Annotated[Count, Tunable(25, 400, log=True)] = 200
    """phi: the iterations between updates of the weights."""
    reaction: Annotated[Share, Tunable(0.05, 1)] = 0.9
    """rho: the share of a weight that the last segment decides."""
    penalty: Annotated[Weight, Tunable(0.02, 1, log=True)] = 0.1
    """lambda: the price of an unplanned request, as a share of the first plan's cost."""
    start_worsening: Annotated[Weight, Tunable(0.0005, 0.1, log=True)] = 0.05
    """tau: at first, a plan worse by this share is accepted with the chance below."""
    start_acceptance: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """theta: that chance."""
    cooling: Annotated[float, Field(gt=0, le=1), Tunable(0.99, 0.9999)] = 0.99975
    """c: the factor on the temperature after each iteration."""
    patience: Annotated[Count, UNBUDGETED] = 500
    """M: without a budget, a decision ends after so many iterations without a new best plan."""
    perturb_every: Annotated[Count, Tunable(20, 1000, log=True)] = 200
    """psi: the iterations between rounds of 2-opt and 2-opt*."""
    gamma: Annotated[Weight, Tunable(0, 3)] = 0.6
    """The search's price for a further vehicle, as a multiple of the mean distance from the
    depot to the known requests. Not used if the fleet has fixed costs of its own."""

    @property
    def parameters(self) -> Parameters:
        return Parameters._make(getattr(self, name) for name in Parameters._fields)
