"""Ranks within cases, and the tests on them, by the formulas of Demšar (JMLR 7, 2006)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from dvrp.analysis.statistics.order import ordinals, with_criteria
from dvrp.model.arrays import Floats


@dataclass(frozen=True)
class Significance:
    """The outcome of one test. `statistic` is None where it has no finite value."""

    statistic: float | None
    p: float


@dataclass(frozen=True)
class Friedman:
    plain: Significance
    tie_corrected: Significance
    iman_davenport: Significance
    iman_davenport_tie_corrected: Significance


def ranks_within_cases(scores: ArrayLike) -> Floats:
    """Ranks from 1 for scores of shape (cases, methods[, criteria]). Ties share their mean rank."""
    ranks: Floats = stats.rankdata(ordinals(with_criteria(scores, 2)), axis=1)
    return ranks


def friedman_test(ranks: Floats) -> Friedman:
    """Whether the methods differ at all, from the ranks of at least two cases and two methods.

    SciPy's test needs three methods, and gives only the corrected value.
    """
    cases, methods = ranks.shape
    if cases < 2 or methods < 2:
        raise ValueError("the Friedman test needs two cases and two methods")
    centred = ranks - (methods + 1) / 2
    between = float((centred.sum(axis=0) ** 2).sum())
    within = float((centred**2).sum())
    plain = 12 * between / (cases * methods * (methods + 1))
    corrected = (methods - 1) * between / within if within else 0.0
    return Friedman(
        Significance(plain, float(stats.chi2.sf(plain, methods - 1))),
        Significance(corrected, float(stats.chi2.sf(corrected, methods - 1))),
        _iman_davenport(plain, ranks),
        _iman_davenport(corrected, ranks),
    )


def mean_rank_test(difference: Floats, cases: int, methods: int) -> tuple[Floats, Floats]:
    """The z value and the two-sided p of each difference between two mean ranks."""
    z = difference / _standard_error(cases, methods)
    return z, 2 * stats.norm.sf(np.abs(z))


def critical_difference(cases: int, methods: int, alpha: float) -> float:
    """The smallest difference of mean ranks that Nemenyi's test calls significant."""
    quantile = stats.studentized_range.ppf(1 - alpha, methods, np.inf) / math.sqrt(2)
    return float(quantile * _standard_error(cases, methods))


def _standard_error(cases: int, methods: int) -> float:
    return math.sqrt(methods * (methods + 1) / (6 * cases))


def _iman_davenport(chi_squared: float, ranks: Floats) -> Significance:
    cases, methods = ranks.shape
    room = cases * (methods - 1) - chi_squared
    if room < 1e-9:
        # Every case has the same order, so F is unbounded. The chance of that is known exactly.
        ties = np.unique(ranks[0], return_counts=True)[1]
        log_orders = math.lgamma(methods + 1) - sum(math.lgamma(size + 1) for size in ties)
        return Significance(None, math.exp(-(cases - 1) * log_orders))
    f = (cases - 1) * chi_squared / room
    return Significance(f, float(stats.f.sf(f, methods - 1, (methods - 1) * (cases - 1))))
