"""Published figures, averaged over some cases in the same way as ours."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.tables.table import EMPTY, Cell, number
from dvrp.errors import InputError, suggestion
from dvrp.instances.suites.published import Group, Printed, Published
from dvrp.instances.suites.suite import Suite
from dvrp.model.objective import gap

PARTIAL = "Our runs cover only part of the group: not like for like with the papers."


def printed_mean(suite: SuiteRuns, paper: Published, cases: Sequence[str], measure: str) -> Cell:
    """A paper's mean of a measure over these cases, with the doubts about its figures as notes.

    The cell is empty unless the paper has a figure for each case or its group.
    """
    assert suite.definition
    total = weight = 0.0
    doubts, groups = dict[str, None](), Counter[Group]()
    for case in cases:
        if not (figure := _of_case(suite.definition, paper, case, measure)):
            group = _groups(suite.definition)[case]
            if not (figure := paper.figures.get((group, measure))):
                return EMPTY
            groups[group] += 1
        total += suite.weight_of[case] * figure.value
        weight += suite.weight_of[case]
        doubts |= dict.fromkeys(figure.doubts)
    if any(count < group_sizes(suite)[group] for group, count in groups.items()):
        doubts[PARTIAL] = None
    return number(round(total / weight, 6))._replace(notes=tuple(doubts)) if weight else EMPTY


def printed_measures(suite: SuiteRuns) -> list[str]:
    """The measures of the suite's layout for which some paper has figures."""
    known = {measure for paper in suite.published for _, measure in paper.figures}
    return [measure for measure in suite.layout.measures if measure in known]


def has_single_cases(paper: Published) -> bool:
    return any(isinstance(key, str) for key, _ in paper.figures)


def group_sizes(suite: SuiteRuns) -> Counter[Group]:
    """The number of cases in each group of the whole suite."""
    return _sizes(suite.definition) if suite.definition else Counter()


def papers_for(suite: SuiteRuns, statistic: str) -> list[Published]:
    """The published results that go with our `statistic`: the mean, the best or the worst.

    If no paper gives a mean or leaves its statistic unstated, all stand beside our means.
    """
    kinds = (statistic, "unstated") if statistic == "mean" else (statistic,)
    papers = [paper for paper in suite.published if paper.statistic in kinds]
    return papers or (list(suite.published) if statistic == "mean" else [])


def leading_papers(suite: SuiteRuns, statistic: str) -> list[Published]:
    """The papers to show by default: at most two, and none that is in doubt as a whole.

    They are the best over our cases, and the best of the rest that has no doubtful figure.
    """
    ranked = []
    for paper in (paper for paper in papers_for(suite, statistic) if not paper.doubts):
        printed = {key for key, _ in paper.figures}
        known = [case for case in suite.shared if case in printed]
        measures = ("refused", "gap", "distance", "vehicles", *suite.layout.measures)
        cells = [printed_mean(suite, paper, known or list(suite.shared), m) for m in measures]
        if values := [cell.value for cell in cells if cell != EMPTY]:
            doubted = any(note != PARTIAL for cell in cells for note in cell.notes)
            ranked.append((values, doubted, paper))
    ranked.sort(key=lambda each: each[0])
    sound = [each for each in ranked[1:] if not each[1]]
    return [paper for *_, paper in ranked[:1] + sound[:1]]


def named_papers(suite: SuiteRuns, names: Sequence[str], statistic: str) -> list[Published]:
    """Find the published results that a user names.

    A name is a method, or a method and a statistic, as in `ALNS best`, or `all`.
    """
    usual, chosen = papers_for(suite, statistic), []
    for name in names:
        own = [p for p in suite.published if name.lower() in (p.label.lower(), p.method.lower())]
        if name != "all" and not own:
            hint = suggestion(name, list(dict.fromkeys(p.method for p in suite.published)))
            raise InputError(f"the suite {suite.name} has no published method '{name}'.{hint}")
        chosen += usual if name == "all" else [p for p in own if p in usual] or own[:1]
    return list({paper.label: paper for paper in chosen}.values())


def _of_case(suite: Suite, paper: Published, case: str, measure: str) -> Printed | None:
    if measure != "gap":
        return paper.figures.get((case, measure))
    figure, reference = paper.figures.get((case, "distance")), suite.references.get(case)
    return figure._replace(value=gap(figure.value, reference)) if figure and reference else None


@cache
def _groups(suite: Suite) -> dict[str, Group]:
    origins = {name: case.origin for name, case in suite.cases.items()}
    return {name: Group(o.group, -1 if o.dod is None else o.dod) for name, o in origins.items()}


@cache
def _sizes(suite: Suite) -> Counter[Group]:
    return Counter(_groups(suite).values())
