"""`compare`: who wins, as data frames, as JSON, as text for a terminal and for a notebook."""

import math
import shutil
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import pandas as pd

from dvrp.analysis.comparison import sheet
from dvrp.analysis.comparison.contest import Contest
from dvrp.analysis.comparison.curves import Sweep, sweeps_of
from dvrp.analysis.comparison.findings import Findings, Options, examine, examine_suite
from dvrp.analysis.comparison.fleet_size import FLEET, checked_share, fleet_sizes
from dvrp.analysis.comparison.inputs import Place, names_of, read_results
from dvrp.analysis.comparison.measures import measure_of, measures_of
from dvrp.analysis.comparison.power import samples_needed, sized_measure
from dvrp.analysis.comparison.runs import chosen_names, other_names
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.comparison.verdict import across_conditions, verdict
from dvrp.analysis.page import render_page
from dvrp.analysis.tables.conditions import conditions_table, usual_by_condition
from dvrp.analysis.tables.findings import findings_tables, needed_table
from dvrp.analysis.tables.plain import one_line, to_text, wrapped
from dvrp.analysis.tables.table import Table
from dvrp.errors import InputError

JSON_FORMAT = 1
_MOST_ROWS = 30


class _Part(NamedTuple):
    """The findings on one suite: one for each condition of its `sweep`, if it has one."""

    findings: list[Findings]
    sweep: Sweep | None = None
    summary: Sequence[str] = ()
    """The sentences that a sweep opens with."""
    needed: Sequence[Table] = ()

    @property
    def notes(self) -> list[str]:
        return self.sweep.notes if self.sweep else self.findings[0].notes

    @property
    def verdicts(self) -> list[str]:
        rivals = not self.sweep or len(self.sweep.solvers) > 1
        return [*self.summary, *map(verdict, self.findings * rivals)]

    def tables(self, everything: bool) -> Iterator[Table | str]:
        """The tables to print, with lines of text between them.

        Long tables, and those within a condition, come only if `everything` is wanted.
        """
        if self.sweep and any(len(suite.runs) for suite in self.sweep.suites):
            usual = map(measure_of, usual_by_condition(self.sweep))
            measures = dict.fromkeys([*filter(None, [self.sweep.suites[0].by]), *usual])
            yield conditions_table(self.sweep, list(measures), "conditions")
        for found in self.findings * (everything or not self.sweep):
            yield from [f"With {found.scores.condition}:"] * bool(self.sweep)
            main, further = findings_tables(found, None if everything else _MOST_ROWS)
            yield from main + further
            rows = len(found.pairs), found.per_case.case.nunique() if len(found.per_case) else 0
            if not everything and max(rows) > _MOST_ROWS:
                yield "The long tables of pairs and of single cases are printed with --all."
        if self.sweep and len(self.sweep.solvers) > 1 and not everything:
            yield "The ranks and tests within each condition are printed with --all."
        yield from self.needed


class Comparison:
    """What `compare` found. Print it to see all of it.

    Each table starts with a column `suite`, and then has `condition` if any was swept.
    """

    def __init__(self, parts: list[_Part], notes: list[str]) -> None:
        self._parts, self._notes = parts, notes
        self._findings = [found for part in parts for found in part.findings]

    @property
    def verdict(self) -> str:
        """Who wins, by how much and whether it is significant, for each suite and condition."""
        return "\n\n".join(text for part in self._parts for text in part.verdicts)

    @property
    def notes(self) -> list[str]:
        """What was left out, and what else a reader should know."""
        own = [f"{p.findings[0].scores.name}: {note}" for p in self._parts for note in p.notes]
        return self._notes + own

    @property
    def ranks(self) -> pd.DataFrame:
        """Each contender's mean rank and mean results, best first."""
        return self._stacked("ranks")

    @property
    def against_control(self) -> pd.DataFrame:
        """Each contender against the control, across cases."""
        return self._stacked("against_control")

    @property
    def pairs(self) -> pd.DataFrame:
        """All pairs of contenders, across cases."""
        return self._stacked("pairs")

    @property
    def per_case(self) -> pd.DataFrame:
        """Each contender against the control on each case, across seeds."""
        return self._stacked("per_case")

    @property
    def needed(self) -> pd.DataFrame:
        """The cases or seeds that each contender needs to show the difference in `detect`."""
        return self._stacked("needed")

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON values. A lone suite's ranks and Friedman tests are also on top."""
        suites = {f.scores.label: {"verdict": verdict(f), **f.to_dict()} for f in self._findings}
        headline = self._findings[0].headline() if len(suites) == 1 else {}
        about = {"format": JSON_FORMAT, "alpha": self._findings[0].alpha, "notes": self.notes}
        summary = [sentence for part in self._parts for sentence in part.summary]
        return about | headline | ({"summary": summary} if summary else {}) | {"suites": suites}

    def to_text(self, *, long_tables: bool = False) -> str:
        """What `dvrp compare` prints."""
        width = max(60, shutil.get_terminal_size((120, 0)).columns)
        blocks = [wrapped(note, width, "Note: ") for note in self._notes]
        for part in self._parts:
            name = one_line(part.findings[0].scores.name)
            blocks += [f"{name}\n{'=' * len(name)}", *(wrapped(v, width) for v in part.verdicts)]
            if part.notes:
                blocks.append("\n".join(wrapped(note, width, "Note: ") for note in part.notes))
            blocks += [
                each if isinstance(each, str) else to_text(each, width)
                for each in part.tables(long_tables)
            ]
        return "\n\n".join(blocks)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        blocks: list[Table | str] = []
        for part in self._parts:
            blocks += [*part.verdicts, *(t for t in part.tables(False) if isinstance(t, Table))]
        return render_page("notebook.html", blocks=[*blocks, *self.notes])

    def _stacked(self, table: str) -> pd.DataFrame:
        parts = {
            (f.scores.name, str(f.scores.condition)): getattr(f, table) for f in self._findings
        }
        filled = {name: part for name, part in parts.items() if len(part)}
        if not filled:
            return pd.DataFrame(columns=["suite", "solver"])
        keys = ["suite", "condition"][: 1 + any(part.sweep for part in self._parts)]
        stacked = pd.concat(filled, names=["suite", "condition"])
        return stacked.reset_index(keys).reset_index(drop=True)


def compare(
    results: Place | Iterable[Place] | pd.DataFrame,
    *,
    solvers: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    control: str | None = None,
    block: Literal["case", "base"] = "case",
    pool: bool = False,
    alpha: float = 0.05,
    higher_is_better: bool = False,
    all_runs: bool = False,
    measure: str | None = None,
    detect: float | None = None,
    serve: float | None = None,
) -> Comparison:
    """Compare the contenders of one or more result folders, or the methods of a table.

    A table is a CSV file, a workbook or a data frame, of cases by methods or of runs.
    `solvers` chooses some contenders, and `exclude` leaves some out. `control` is by default the
    best-ranked one. With `block="base"`, the cases of one base instance count as one. `pool` tests
    all suites as one. Runs that a folder's latest experiment does not ask for count only with
    `all_runs`.

    Contenders meet only under the same condition. A `measure` or a logged figure ranks them in
    place of the objective. `detect` asks how many cases or seeds would detect that difference.
    `serve` is the per cent of the orders that a swept fleet is to serve.
    """
    options, notes, share = Options(control, block, alpha), list[str](), checked_share(serve)
    if detect is not None and not 0 < detect < math.inf:
        raise InputError(f"the difference to detect must be above 0, not {detect:g}")
    solvers, exclude = names_of(solvers), names_of(exclude)
    named, measures = solvers + names_of(control), names_of("cost" if measure == "gap" else measure)
    name, table = read_results(results, notes, named, exclude, all_runs, measures)
    if pool and not (sheet.holds_runs(table) and table.suite.nunique() > 1):
        notes.append("--pool changes nothing here, as the cases are tested as one anyway.")
    if sheet.holds_runs(table):
        by = next(iter(measures_of(measures, higher_is_better)), None)
        if by and (by.name not in table or table[by.name].isna().all()):
            raise InputError(f"these runs have no figures for {by.name}")
        contest = Contest(table, solvers, control, pool=pool, by=by)
        options = Options(contest.control, block, alpha)
        parts = [_part(own, options, share, detect) for own in sweeps_of(contest.suites, options)]
        if serve and not any(part.sweep and FLEET in part.sweep.keys for part in parts):
            notes.append("--serve changes nothing here, as it needs a sweep of vehicles.")
        if detect and not any(part.needed for part in parts):
            notes.append("--detect changes nothing here, as it needs two contenders.")
        return Comparison(parts, notes)
    if measure or detect or serve:
        raise InputError("--measure, --detect and --serve apply to runs, not to a table of scores")
    table = sheet.indexed_by_case(table)
    table = table[chosen_names(other_names(list(table), exclude), solvers)]
    if not solvers:
        table = sheet.without_side_measures(table, name)
    chosen_names(list(table), [control] if control else None)
    found = examine(sheet.table_scores(name, table, higher_is_better), options)
    return Comparison([_Part([found])], notes)


def _part(runs: Sweep | SuiteRuns, options: Options, share: float, detect: float | None) -> _Part:
    if isinstance(runs, Sweep):
        sizes = [size.sentence for size in fleet_sizes(runs, share)]
        part = _Part(runs.findings, runs, [*sizes, across_conditions(runs.findings)])
    else:
        part = _Part([examine_suite(runs, options)])
    suites = runs.suites if isinstance(runs, Sweep) else [runs]
    contests = [(s, f) for s, f in zip(suites, part.findings, strict=True) if f.control]
    if not (detect and contests):
        return part
    for suite, found in contests:
        found.needed = samples_needed(suite, found, detect)
    measures = {sized_measure(suite) for suite, _ in contests}
    measure = "cost" if "cost" in measures else measures.pop()
    table = needed_table([found for _, found in contests], detect, measure)
    return part._replace(needed=[table])
