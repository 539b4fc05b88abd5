"""What the report says of one suite."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dvrp.analysis.comparison.findings import Findings, Options, examine, examine_suite
from dvrp.analysis.comparison.literature import like_the_papers, references
from dvrp.analysis.comparison.measures import Measure
from dvrp.analysis.comparison.rows import group_rows
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.comparison.verdict import sentences, significance
from dvrp.analysis.figures.looks import Looks
from dvrp.analysis.formatting import listed, slug
from dvrp.analysis.report.pictures import Picture, hindsight_gaps, pictures
from dvrp.analysis.report.replays import Replay, chosen_replays
from dvrp.analysis.tables.entries import Choice
from dvrp.analysis.tables.findings import findings_tables
from dvrp.analysis.tables.literature import literature_of
from dvrp.analysis.tables.printed import leading_papers, papers_for, printed_measures
from dvrp.analysis.tables.record import hindsight_table
from dvrp.analysis.tables.results import results_table, usual_measures, usual_rows
from dvrp.analysis.tables.service import service_measures
from dvrp.analysis.tables.table import Table


@dataclass
class Section:
    """A titled part of a chapter. Its `folded` tables open on a click."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    folded: list[Table] = field(default_factory=list)


@dataclass
class Chapter:
    """The part of a report that is about one suite.

    The names of its files start with `prefix`. `lead` is the figure beside the verdict.
    """

    title: str
    prefix: str
    verdict: list[str]
    lead: list[Picture]
    notes: list[str]
    sections: list[Section]
    replays: list[Replay]
    cites_papers: bool


def chapter(suite: SuiteRuns, options: Options, looks: Looks, asked: Sequence[Measure]) -> Chapter:
    """Put together the verdict, tables, figures and replays of one suite.

    The measures that the user has `asked` for get a table and a figure each.
    """
    found = examine_suite(suite, options)
    solvers = list(found.ranks.solver) if len(found.ranks) else found.scores.methods
    alike = like_the_papers(suite, solvers) if len(found.ranks) else []
    main, further = findings_tables(found)
    results = Section("Results", tables=main[:1])
    verdict, notes = sentences(found), list(found.notes)
    if len(verdict) > 1:
        verdict[-1] += _by_base(found, options)
    papers = literature_of(suite) if alike else None
    if papers:
        results.tables.append(papers.literature_table(suite, alike))
        verdict.append(papers.literature_sentence(suite, alike[0]))
    unlike = [solver for solver in solvers if solver not in alike]
    if unlike and len(found.ranks) and suite.published:
        notes.append(
            f"No published figures stand beside {listed(unlike)}: the runs are not known to keep "
            "the papers' protocol and fleet."
        )
    if len(found.ranks):
        _add_results(results, suite, found, alike)
        results.tables += _overall_tables(suite, found, asked)
    if len(spread := hindsight_gaps(suite)):
        results.tables.append(hindsight_table(suite, spread, solvers))
    drawn = list(pictures(suite, found, looks, asked))
    sections = [
        results,
        Section("Figures", pictures=drawn[1:]),
        Section("Tests", tables=main[1:], folded=further),
    ]
    replays = chosen_replays(suite, solvers, notes)
    filled = [part for part in sections if part.pictures or part.tables or part.folded]
    heading = heading_of(found.scores.title)
    return Chapter(
        heading, slug(suite.name), verdict, drawn[:1], notes, filled, replays, bool(papers)
    )


def heading_of(title: str) -> str:
    return title[:1].upper() + title[1:]


def _overall_tables(suite: SuiteRuns, found: Findings, asked: Sequence[Measure]) -> list[Table]:
    """The means of the measures that were asked for, and of those of service and work."""
    known = [
        m for m in asked if m.name == "gap" or suite.runs.get(m.name, suite.runs.cost[:0]).any()
    ]
    tables, groups = [], {"Chosen measures": known} | service_measures([suite])
    for title, measures in ((title, own) for title, own in groups.items() if own):
        rising = any(m.higher_is_better for m in measures if m.kind == "figure")
        names = [measure.name for measure in measures]
        choice = Choice(list(found.ranks.solver), names, "mean", (), "mean", rising, tested=False)
        table = results_table(suite, found, choice, title.lower().split()[0])
        tables.append(replace(table, title=title))
    return tables


def _by_base(found: Findings, options: Options) -> str:
    """A sentence on whether the verdict survives counting related cases as one."""
    if not found.scores.has_related_cases:
        return ""
    blocked = examine(found.scores, replace(options, block="base"))
    if blocked.signs == found.signs:
        return " Counting each base instance once gives the same result."
    return f" That changes if related cases count as one. {significance(blocked)}"


def _add_results(section: Section, suite: SuiteRuns, found: Findings, alike: list[str]) -> None:
    """The main table, and folded ones of the groups and the cases for each statistic."""
    solvers, rows = list(found.ranks.solver), usual_rows(suite)
    leading = leading_papers(suite, "mean") if alike == solvers else []
    main = Choice(solvers, usual_measures(suite, rows), rows, leading)
    section.tables.insert(0, results_table(suite, found, main, "main"))
    statistics = ("mean", "best", "worst") if suite.means.seeds.max() > 1 else ("mean",)
    timed = [
        *dict.fromkeys(["refused", "vehicles", "distance", suite.cost_column]),
        "decision_mean",
    ]

    def add(name: str, choice: Choice, remark: str = "") -> None:
        table = results_table(suite, found, choice, name)
        section.folded.append(replace(table, title=table.title + remark))

    unlike = [solver for solver in solvers if solver not in alike]
    gathered = group_rows(suite)
    for own in filter(None, (alike, unlike)):
        ending, remark = ("-other-rules", ", other rules") if alike and own is unlike else ("", "")
        if suite.layout.rows == "cases" and references(suite):
            best = all(paper.statistic == "best" for paper in suite.published)
            statistic = "best" if best else "mean"
            papers = papers_for(suite, statistic) if own is alike else []
            choice = Choice(own, ["refused", "gap"], "cases", papers, statistic)
            add(f"gaps{ending}", choice, f": gaps{remark}")
        elif suite.layout.rows == "groups" and (alike or 1 < len(gathered) < len(suite.shared)):
            rows = "groups-dods" if any(group.dod >= 0 for group in gathered) else "groups"
            for statistic in statistics:
                papers = papers_for(suite, statistic) if own is alike else []
                shown = list(dict.fromkeys([*timed, *printed_measures(suite)]))
                choice = Choice(own, shown, rows, papers, statistic)
                add(f"groups-{statistic}{ending}", choice, f": all measures{remark}")
    for statistic in statistics:
        add(f"cases-{statistic}", Choice(solvers, timed, "cases", (), statistic), ": all measures")
