"""`table`: the table of results for a paper."""

import math
import shutil
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal, get_args

import pandas as pd

from dvrp.analysis.comparison import sheet
from dvrp.analysis.comparison.contest import Contest
from dvrp.analysis.comparison.curves import Sweep, sweeps_of
from dvrp.analysis.comparison.findings import Options, examine_suite
from dvrp.analysis.comparison.inputs import Place, names_of, read_results
from dvrp.analysis.comparison.literature import like_the_papers
from dvrp.analysis.comparison.measures import Measure, measure_of, measures_of
from dvrp.analysis.comparison.rows import ROW_KEYS
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.formatting import listed, slug
from dvrp.analysis.page import render_page, write_text
from dvrp.analysis.tables.conditions import conditions_table, usual_by_condition
from dvrp.analysis.tables.entries import Choice
from dvrp.analysis.tables.latex import to_latex
from dvrp.analysis.tables.literature import literature_of
from dvrp.analysis.tables.plain import to_csv, to_markdown, to_text
from dvrp.analysis.tables.printed import leading_papers, named_papers
from dvrp.analysis.tables.results import results_table, usual_measures, usual_rows
from dvrp.analysis.tables.table import EMPTY, Table
from dvrp.errors import InputError, suggestion
from dvrp.instances.suites.published import Published
from dvrp.runner.experiments.conditions import OF_THE_CASE, OF_THE_DAY

Statistic = Literal["mean", "best", "worst"]


class ResultsTable:
    """What `table` made. Print it, or write it in a format. `notes` is as for `compare`."""

    def __init__(self, content: Table, notes: list[str]) -> None:
        self._content, self.notes = content, notes

    def to_latex(self, label: str | None = None) -> str:
        """The table as LaTeX, for `\\input`.

        Its floats are labelled `tab:LABEL`, and need booktabs and graphicx.
        """
        return to_latex(self._content, label)

    def to_markdown(self) -> str:
        return to_markdown(self._content)

    def to_csv(self) -> str:
        """The table as CSV: numbers in full, and columns of their own for deviations and signs."""
        return to_csv(self._content)

    def to_frame(self) -> pd.DataFrame:
        """The table as a data frame, with the columns of `to_csv` and no footnotes."""
        data = self._content.data or self._content
        rows = [[math.nan if cell == EMPTY else cell.stored for cell in row] for row in data.rows]
        return pd.DataFrame(rows, columns=[column.heading for column in data.columns])

    def save(self, path: Place) -> None:
        """Write the table to a `.tex`, `.md` or `.csv` file.

        LaTeX's label is `tab:` and the file's name.
        """
        path = Path(path).expanduser()
        formats = {".md": self.to_markdown, ".csv": self.to_csv}
        formats[".tex"] = lambda: self.to_latex(path.stem)
        if path.suffix.lower() not in formats:
            raise InputError("a table's name must end in .tex, .md or .csv", path)
        write_text(path, formats[path.suffix.lower()]())

    def _repr_html_(self) -> str:
        return render_page("notebook.html", blocks=[self._content, *self.notes])

    def __repr__(self) -> str:
        return to_text(self._content, max(60, shutil.get_terminal_size((120, 0)).columns))


def table(
    results: Place | Iterable[Place] | pd.DataFrame,
    *,
    solvers: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    rows: str | None = None,
    published: Sequence[str] | None = None,
    control: str | None = None,
    suite: str | None = None,
    cases: Sequence[str] | None = None,
    statistic: Statistic = "mean",
    alpha: float = 0.05,
    all_runs: bool = False,
    higher_is_better: bool = False,
    literature: bool = False,
) -> ResultsTable:
    """Make the table of results for a paper, of cases or groups by contenders.

    It has means and deviations, the best in bold, and the signs of tests.

    `results` are result folders or a table of runs, and `suite` chooses among several suites.
    `solvers`, `measures` and `published` name the columns, in order; `published` may be `all`
    or empty. `rows` is `cases`, `groups`, `dods`, `groups-dods`, `mean`, or a swept condition such
    as `vehicles`. `cases` are patterns. A measure may also be a logged figure.
    With `literature`, the table is the report's one against the published figures.
    What is not given is as in the suite's papers. The rest is as for `compare`.
    """
    solvers, exclude, measures, cases = map(names_of, (solvers, exclude, measures, cases))
    published = None if published is None else names_of(published)
    for kind, given, known in (
        ("kind of rows", filter(None, [rows]), [*ROW_KEYS, *OF_THE_DAY, *OF_THE_CASE]),
        ("statistic", [statistic], list(get_args(Statistic))),
    ):
        for name in (name for name in given if name not in known):
            raise InputError(f"there is no {kind} '{name}'.{suggestion(name, known)}")
    if literature and (measures or rows or published is not None or statistic != "mean"):
        raise InputError(
            "--literature has its own rows, measures, statistics and published methods"
        )
    notes, asked = list[str](), measures_of(measures, higher_is_better)
    _, runs = read_results(results, notes, solvers + names_of(control), exclude, all_runs, measures)
    if not sheet.holds_runs(runs):
        raise InputError("a table of results needs runs: a result folder, or a table of runs")
    apart = rows not in ROW_KEYS and not (literature or set(published or ()) - {"none"})
    contest = Contest(_matching(runs, cases), solvers, control, by=_ranking(asked), apart=apart)
    options, solvers = Options(contest.control, alpha=alpha), contest.solvers
    own = _one_suite(sweeps_of(contest.suites, options), suite)
    swept = own.keys if isinstance(own, Sweep) else ()
    if rows and rows not in (*ROW_KEYS, *swept):
        hint = f"choose {listed(swept)}" if swept else "no sweep changes it among those chosen"
        raise InputError(f"the runs do not differ in the condition '{rows}': {hint}")
    if isinstance(own, Sweep):
        wanted = asked or [*map(measure_of, usual_by_condition(own))]
        content = conditions_table(own, wanted, f"{slug(own.name)}-main", rows, solvers, statistic)
        return ResultsTable(content, notes + _unshown(content, asked, []) + own.notes)
    found = examine_suite(own, options)
    if own.by and own.runs.empty:
        raise InputError(f"these runs have no figures for {own.by.name}")
    if not len(found.ranks):
        raise InputError("no case has a finished run of every contender; choose with --solver")
    ranked = list(found.ranks.solver)
    shown = [name for name in solvers or ranked if name in ranked]
    if literature:
        return ResultsTable(_against_the_literature(own, shown), notes + found.notes)
    papers = _papers(own, shown, published, statistic)
    rows = rows or usual_rows(own)
    choice = Choice(
        shown, measures or usual_measures(own, rows), rows, papers, statistic, higher_is_better
    )
    content = results_table(own, found, choice, f"{slug(own.name)}-main")
    notes += _unshown(content, asked, papers if published else [])
    if set(published or ()) - {"none"} and not papers:
        notes.append(f"No published figures go with the {statistic} runs of this suite.")
    elif papers and "none" in (published or ()):
        notes.append("--published none changes nothing beside the names of methods.")
    if (control or alpha != Options().alpha) and (statistic != "mean" or len(shown) < 2):
        notes.append("--control and --alpha change nothing here: tests need the means of two.")
    return ResultsTable(content, notes + found.notes)


def _ranking(measures: list[Measure]) -> Measure | None:
    """The measure that a table's tests go by, or None for the objective.

    They go by the objective if the table shows a part of that, or only CPU times.
    """
    usual = ("refused", "vehicles", "distance", "cost", "gap")
    if any(each.name in usual for each in measures):
        return None
    return next((each for each in measures if each.kind != "time"), None)


def _unshown(content: Table, measures: list[Measure], papers: list[Published]) -> list[str]:
    """Names the measures and papers that were asked for, and have no figure in this table."""
    columns = (content.data or content).columns
    told = {column.label for column in columns}
    lacking = [m.name for m in measures if m.heading not in told]
    groups = {column.group.removesuffix(" (published)") for column in columns if column.published}
    lacking += [paper.label for paper in papers if groups.isdisjoint({paper.label, paper.method})]
    return [
        f"Not shown, for want of a figure other than 0 in these rows: {listed(lacking)}."
    ] * bool(lacking)


def _matching(runs: pd.DataFrame, patterns: Sequence[str]) -> pd.DataFrame:
    known, kept = list(runs.case.unique()), set[str]()
    for pattern in patterns:
        found = {c for c in known if c == pattern or fnmatchcase(c.lower(), pattern.lower())}
        if not found:
            raise InputError(f"no case matches '{pattern}'.{suggestion(pattern, known)}")
        kept |= found
    return runs[runs.case.isin(kept)] if patterns else runs


def _one_suite(suites: list[Sweep | SuiteRuns], name: str | None) -> Sweep | SuiteRuns:
    names = [suite.name for suite in suites]
    if name is None and len(suites) > 1:
        raise InputError(f"a table shows one suite; choose among {listed(names)} with --suite")
    if name is not None and name not in names:
        raise InputError(f"there are no runs of the suite '{name}'.{suggestion(name, names)}")
    return suites[names.index(name) if name else 0]


def _against_the_literature(suite: SuiteRuns, solvers: list[str]) -> Table:
    if not (_papers(suite, solvers, ["all"], "mean") and (kind := literature_of(suite))):
        raise InputError("no figures are published for these cases")
    return kind.literature_table(suite, solvers)


def _papers(
    suite: SuiteRuns, solvers: list[str], names: Sequence[str] | None, statistic: str
) -> list[Published]:
    alike = like_the_papers(suite, solvers)
    if names is None:
        return leading_papers(suite, statistic) if alike == solvers else []
    papers = named_papers(suite, [name for name in names if name != "none"], statistic)
    if papers and (unlike := [solver for solver in solvers if solver not in alike]):
        raise InputError(
            f"no published figures can stand beside {listed(unlike)}: the runs are not known to "
            "keep the papers' protocol and fleet. Choose others with --solver"
        )
    return papers
