"""Puts a report together, and writes its files."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from dvrp.analysis.comparison.contest import Contest
from dvrp.analysis.comparison.curves import Sweep, sweeps_of
from dvrp.analysis.comparison.findings import Options
from dvrp.analysis.comparison.fleet_size import FLEET, checked_share
from dvrp.analysis.comparison.inputs import Place, folders_of, names_of
from dvrp.analysis.comparison.measures import measures_of
from dvrp.analysis.comparison.runs import chosen_names, load_runs
from dvrp.analysis.comparison.suites import SuiteRuns
from dvrp.analysis.figures.looks import Looks, looks
from dvrp.analysis.formatting import listed
from dvrp.analysis.page import render_page
from dvrp.analysis.report import recipe
from dvrp.analysis.report.chapter import Chapter, chapter
from dvrp.analysis.report.citations import bibtex
from dvrp.analysis.report.sweep import sweep_chapter
from dvrp.analysis.tables import record
from dvrp.analysis.tables.latex import to_latex
from dvrp.analysis.tables.plain import to_csv, to_markdown
from dvrp.analysis.tables.service import SERVICE
from dvrp.analysis.tables.table import Table
from dvrp.errors import InputError
from dvrp.files.atomic import write_atomically
from dvrp.store.manifest import read_manifest
from dvrp.store.reading import read_runs
from dvrp.store.schema import OK, REPORT

_INVENTORY = ".files"

Files = dict[str, str | bytes]


def write_report(
    results: Place | Iterable[Place],
    out: Place | None = None,
    *,
    solvers: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    hide: Sequence[str] | None = None,
    control: str | None = None,
    block: Literal["case", "base"] = "case",
    alpha: float = 0.05,
    all_runs: bool = False,
    measures: Sequence[str] | None = None,
    higher_is_better: bool = False,
    serve: float | None = None,
) -> Path:
    """Write the report of one or more result folders, and return the path of its page.

    `out` is the report's folder: by default, `report` in the result folder. The contenders in
    `hide` are left out of the figures alone. Each of the `measures` gets a table and a figure.
    `serve` is the per cent of the orders that a swept fleet is to serve. The other arguments are
    those of `compare`.
    """
    folders, options, notes = folders_of(results), Options(control, block, alpha), list[str]()
    if out is None and len(folders) > 1:
        raise InputError("a report of several folders needs a place of its own: give --out")
    place = folders[0] / REPORT if out is None else Path(out).expanduser()
    if place.exists() and not place.is_dir():
        raise InputError("this is a file, but a report is a folder", place)
    solvers, exclude, hide = map(names_of, (solvers, exclude, hide))
    named, share = solvers + names_of(control), checked_share(serve)
    asked = measures_of(measures := names_of(measures), higher_is_better)
    more = ["error", "host", "finished", "trace_file"]
    loaded = load_runs(
        folders,
        notes,
        more,
        named=named,
        all_runs=all_runs,
        exclude=exclude,
        measures=[*SERVICE, *measures],
    )
    contest = Contest(loaded, solvers, control)
    hidden = chosen_names(contest.names, [*map(contest.shown, hide)]) if hide else []
    parts = sweeps_of(contest.suites, tested := Options(contest.control, block, alpha))
    runs = loaded.loc[pd.concat(suite.rows for suite in contest.suites).index]
    colours = {k: v for k, v in _looks(folders, loaded, contest.suites).items() if k not in hidden}
    chapters = [
        sweep_chapter(part, colours, asked, share)
        if isinstance(part, Sweep)
        else chapter(part, tested, colours, asked)
        for part in parts
    ]
    if serve and not any(isinstance(part, Sweep) and FLEET in part.keys for part in parts):
        notes.append("--serve changes nothing here, as it needs a sweep of vehicles.")

    finished, failed = runs[runs.status == OK], runs[runs.status != OK]
    failures = [record.failures_table(failed)] if len(failed) else []
    appendix = (
        [record.settings_table(finished), record.data_table(finished)] if len(finished) else []
    )
    if cited := [
        suite.name for suite, each in zip(parts, chapters, strict=True) if each.cites_papers
    ]:
        appendix.append(record.sources_table(cited))
    experiments = dict(recipe.experiments(folders).values())
    files: Files = {**experiments, **_table_files("", failures + appendix)}
    if citations := bibtex([*runs.suite.unique(), *finished.algorithm.dropna().unique()]):
        files["references.bib"] = citations
    for each in chapters:
        files |= _chapter_files(each)
    choices = {"solver": solvers, "exclude": exclude, "hide": hide, "measure": measures}
    choices["serve"] = [f"{serve:g}"] if serve else []
    switches = {"all-runs": all_runs, "higher-is-better": higher_is_better}
    files["index.html"] = render_page(
        "report.html",
        title=listed(read_manifest(folder).name for folder in folders),
        notes=notes,
        chapters=chapters,
        failures=failures,
        appendix=appendix,
        facts=recipe.facts(runs),
        experiments=experiments,
        citations=citations,
        unlisted=listed(recipe.unlisted(folders, runs), 30),
        commands=recipe.commands(folders, options, choices, switches),
    )
    _replace_files(place, files)
    return place / "index.html"


def _looks(folders: Sequence[Path], runs: pd.DataFrame, suites: Sequence[SuiteRuns]) -> Looks:
    """The colour and marker of each contender.

    They are given out among all that the folders hold, so that no choice of contenders changes a
    colour.
    """
    columns = ["solver", "algorithm"]
    stored = pd.concat([*(read_runs(folder, columns) for folder in folders), runs[columns]])
    shown = pd.concat(suite.rows[[*columns, "stored_as"]] for suite in suites)
    renamed = shown[shown.solver != shown.stored_as]
    stored = pd.concat([stored[~stored.solver.isin(renamed.stored_as)], renamed])
    solvers = stored.groupby("solver").algorithm.first()
    return looks(list(solvers.index), solvers.dropna().to_dict())


def _chapter_files(content: Chapter) -> Files:
    files: Files = {f"replays/{replay.file}": replay.page for replay in content.replays}
    pictures = list(content.lead)
    for section in content.sections:
        files |= _table_files(f"{content.prefix}-", section.tables + section.folded)
        pictures += section.pictures
    for picture in pictures:
        stem = f"figures/{content.prefix}-{picture.name}"
        files |= {f"{stem}.{ending}": data for ending, data in picture.files.items()}
    return files


def _table_files(prefix: str, tables: list[Table]) -> Files:
    files: Files = {}
    for table in tables:
        name = prefix + table.name
        files[f"tables/{name}.csv"] = to_csv(table)
        files[f"tables/{name}.md"] = to_markdown(table)
        files[f"tables/{name}.tex"] = to_latex(table, name)
    return files


def _replace_files(place: Path, files: Files) -> None:
    """Write the report's files in place of those of an earlier report.

    What an earlier report left is removed, lest it pass for current. Other files stay.
    """
    inventory = place / _INVENTORY
    earlier = set(inventory.read_text("utf-8").splitlines()) if inventory.exists() else set()
    for name in files.keys() - earlier:
        if (place / name).exists() and not inventory.exists():
            raise InputError("the report would write over this file; choose --out", place / name)
    place.mkdir(parents=True, exist_ok=True)
    write_atomically(inventory, "\n".join(sorted(earlier | files.keys())).encode())
    for name, content in files.items():
        (place / name).parent.mkdir(exist_ok=True)
        data = content.encode("utf-8", "replace") if isinstance(content, str) else content
        write_atomically(place / name, data)
    for name in earlier - files.keys():
        if (place / name).resolve().is_relative_to(place.resolve()) and (place / name).is_file():
            (place / name).unlink()
    write_atomically(inventory, "\n".join(sorted(files)).encode())
