"""The tables of a comparison: ranks, differences, tests, and the runs that a test would need."""

import math
from typing import Any

import pandas as pd

from dvrp.analysis.comparison.findings import Findings
from dvrp.analysis.comparison.measures import MEASURES, measure_of
from dvrp.analysis.comparison.pairs import differences
from dvrp.analysis.comparison.scores import RELATIVE
from dvrp.analysis.formatting import counted, listed, spanned
from dvrp.analysis.statistics.student import POWER
from dvrp.analysis.tables.table import (
    EMPTY,
    Cell,
    Column,
    Table,
    measured,
    number,
    probability,
    whole,
)

LABELS = {"score": "Mean score"} | {name: each.heading for name, each in MEASURES.items()}
SIGNS = {"+": "better", "-": "worse", "~": "not significant"}
_CONTENDER = Column("Contender", text=True)


def findings_tables(found: Findings, most: int | None = None) -> tuple[list[Table], list[Table]]:
    """Build a comparison's main tables, starting with the ranks, and its further ones.

    A further table is left out if it would have more than `most` rows.
    """
    main, further = [_ranks(found)] if len(found.ranks) else [], []
    if found.friedman:
        main.append(_friedman(found))
    # One case has differences, but nothing to test across.
    kept = 2 if found.friedman else 1
    if len(found.pairs):
        main += _pairs(found, against_control=True)[:kept]
    if 1 < len(found.pairs) <= (most or math.inf):
        further += _pairs(found, against_control=False)[:kept]
    if len(found.per_case):
        main.append(_tally(found))
        if found.per_case.case.nunique() <= (most or math.inf):
            further.append(_per_case(found))
    return [each.without_zeros() for each in main], [each.without_zeros() for each in further]


def _ranks(found: Findings) -> Table:
    scores = found.scores
    if "score" in scores.measures:
        rule = f"{'Higher' if scores.higher_is_better else 'Lower'} scores rank first."
    else:
        rule = f"Ranks go by {', then '.join(scores.criteria)}, each a mean over the seeds."
        rule += " Higher is better." * scores.higher_is_better
    measures = [
        name for name in dict.fromkeys([*scores.criteria[:1], *LABELS]) if name in found.ranks
    ]
    rows = [
        [Cell(row["solver"]), number(row["mean_rank"], 3)]
        + [_measure_cell(name, row[name]) for name in measures]
        for row in found.ranks.to_dict("records")
    ]
    columns = [_CONTENDER, Column("Mean rank"), *(Column(LABELS.get(m, m)) for m in measures)]
    caption = f"Over {counted(scores.units, scores.unit)}. {rule}"
    caption += f" Gaps are to {found.reference}." if found.reference else ""
    caption += f" Distances are in {scores.distance_unit}." if scores.distance_unit else ""
    return Table("ranks", "Ranks", caption, columns, rows)


def _friedman(found: Findings) -> Table:
    assert found.friedman
    tests = found.friedman
    rows = []
    for name, outcomes in (
        ("Friedman", (tests.plain, tests.tie_corrected)),
        ("Iman-Davenport", (tests.iman_davenport, tests.iman_davenport_tie_corrected)),
    ):
        rows.append([Cell(name)])
        for test in outcomes:
            value = Cell("unbounded") if test.statistic is None else number(test.statistic, 3)
            rows[-1] += [value, probability(test.p)]
    groups = ("Without tie correction", "With tie correction")
    columns = [Column("Test", text=True)]
    columns += [Column(label, group) for group in groups for label in ("Statistic", "p")]
    return Table("friedman", "Do the contenders differ at all", _unit_note(found), columns, rows)


def _pairs(found: Findings, against_control: bool) -> list[Table]:
    """Two tables of pairs of contenders: the sizes of their differences, and the tests."""
    pairs = found.against_control if against_control else found.pairs
    name, title = (
        ("control", f"Against {found.control}") if against_control else ("pairs", "All pairs")
    )
    keys = [_CONTENDER] if against_control else [_CONTENDER, Column("Against", text=True)]
    measures = differences(found.scores)
    ends = [end for end in ("_low", "_high") if any(c.endswith(end) for c in pairs.columns)]
    adjusted = [f"{test}_{p}" for test in ("wilcoxon", "rank") for p in ("p", "holm", "hochberg")]
    decides, sizes, tests = against_control or not found.control_is_named, [], []
    for row in pairs.to_dict("records"):
        names = [Cell(row["solver"]), Cell(row["against"])][: len(keys)]
        record = [whole(row[count]) for count in ("wins", "ties", "losses")]
        changes = [
            _difference_cell(m, row[c + e]) for m, c in measures.items() for e in ["", *ends]
        ]
        sizes.append([*names, *record, *changes])
        p = [
            probability(row[key], found.alpha * (decides and key == "wilcoxon_holm"))
            for key in adjusted
        ]
        effect, z = number(row["effect"], 2, "+"), number(row["rank_z"], 2, "+")
        tests.append([*names, effect, *p[:3], z, *p[3:]])

    size_columns = [*keys, *map(Column, ("Wins", "Ties", "Losses"))]
    for measure in measures:
        group = LABELS.get(measure, measure) + ", %" * (measure in RELATIVE)
        size_columns += [Column(label, group) for label in ("Diff.", "From", "To")[: 1 + len(ends)]]
    test_columns = [*keys]
    for group, first in (("Wilcoxon signed-rank", "Effect"), ("Mean ranks", "z")):
        test_columns += [Column(label, group) for label in (first, "p", "Holm", "Hochberg")]
    size_caption = f"The contender less the {'control' if against_control else 'other'}"
    if ends:
        size_caption += (
            f", with {100 * (1 - found.alpha):g} % bootstrap intervals over {found.scores.unit}s"
        )
    size_caption += ". Percentages compare geometric means." if "distance" in measures else "."
    test_caption = (
        f"{_unit_note(found)} The effect is the rank-biserial correlation; it and z are above 0 "
        f"where the contender is better. Holm and Hochberg adjust for "
    ) + (
        f"{found.family}. Bold marks what is significant by the verdict's test."
        if decides
        else f"all pairs here, but the verdict's family is {found.family}."
    )
    return [
        Table(
            f"{name}-sizes", f"{title}: differences", size_caption, size_columns, sizes, len(keys)
        ),
        Table(f"{name}-tests", f"{title}: tests", test_caption, test_columns, tests, len(keys)),
    ]


def needed_table(findings: list[Findings], difference: float, measure: str) -> Table:
    """How many cases or seeds would detect a difference, under each of a suite's conditions."""
    first, keys = findings[0], findings[0].scores.condition.keys
    rows = [
        [
            *map(Cell, (*found.scores.condition.values, row.solver, row.against)),
            whole(row.cases_needed),
            Cell("none would do") if math.isinf(row.seeds_needed) else whole(row.seeds_needed),
        ]
        for found in findings
        for row in found.needed.itertuples()
    ]
    columns = [Column(label, text=True) for label in (*keys, "Contender", "Against")]
    cases = spanned((found.scores.units for found in findings), first.scores.unit)
    columns += [Column(f"{first.scores.unit.capitalize()}s, at {first.seeds}")]
    columns += [Column(f"Seeds, on {cases}")]
    size = f"{difference:g}{' %' * (measure in RELATIVE)} in {measure}"
    caption = (
        f"With a chance of {100 * POWER:g} %, at the {first.alpha:g} level after the verdict's "
        "correction. It is an estimate from the spread so far. More seeds cannot make up for "
        "differences between the cases."
    )
    legend = "A dash needs a second case or seed." * any(EMPTY in row for row in rows)
    return Table("needed", f"What it takes to detect {size}", caption, columns, rows, legend=legend)


def _tally(found: Findings) -> Table:
    """How many cases each contender wins and loses against the control."""
    counts = pd.crosstab(found.per_case.solver, found.per_case.sign)
    counts = counts.reindex(index=_tested(found), columns=list(SIGNS), fill_value=0)
    rows = [[Cell(solver), *map(whole, row)] for solver, *row in counts.itertuples()]
    columns = [_CONTENDER, *(Column(f"{word.capitalize()} ({s})") for s, word in SIGNS.items())]
    caption = (
        f"The unit is one run. Each case has its own Wilcoxon rank-sum test over the seeds, at the "
        f"{found.alpha:g} level after Holm's correction for {counted(len(found.per_case), 'test')}."
    )
    return Table("signs", f"Cases won and lost against {found.control}", caption, columns, rows)


def _per_case(found: Findings) -> Table:
    solvers = _tested(found)
    cases: dict[str, dict[str, list[Cell]]] = {}
    for test in found.per_case.itertuples():
        cells = [Cell(test.sign, SIGNS[test.sign]), number(test.a12), probability(test.holm)]
        cases.setdefault(test.case, {})[test.solver] = cells
    rows = [
        [Cell(case), *(cell for solver in solvers for cell in tests.get(solver, [EMPTY] * 3))]
        for case, tests in cases.items()
    ]
    columns = [Column("Case", text=True)]
    columns += [Column(label, solver) for solver in solvers for label in ("Sign", "A", "Holm")]
    caption = (
        f"The signs are {listed(f'{sign} for {word}' for sign, word in SIGNS.items())}. A is "
        "Vargha and Delaney's effect size: the chance that a run beats one of the control's."
    )
    return Table("signs-by-case", f"Each case against {found.control}", caption, columns, rows, 1)


def _tested(found: Findings) -> list[str]:
    tested = set(found.per_case.solver.unique())
    return [solver for solver in found.ranks.solver if solver in tested]


def _unit_note(found: Findings) -> str:
    scores = found.scores
    seeds = ", with its seeds averaged" if found.seeds else ""
    return f"The unit is one {scores.unit}{seeds} (n = {scores.units:,})."


def _measure_cell(name: str, value: Any) -> Cell:
    digits = {"figure": 5, "time": 3}.get(measure_of(name).kind)
    return measured(value, digits) if digits else number(value)


def _difference_cell(measure: str, value: float) -> Cell:
    if measure not in ("refused", *RELATIVE):
        return measured(value, 3, "+")
    return number(value, 3 if measure == "refused" else 2, "+")
