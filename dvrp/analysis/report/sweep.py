"""What the report says of a suite that ran under several conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dvrp.analysis.comparison.curves import Sweep
from dvrp.analysis.comparison.fleet_size import FLEET, SERVED, fleet_sizes
from dvrp.analysis.comparison.measures import Measure, measure_of
from dvrp.analysis.comparison.verdict import across_conditions, verdict
from dvrp.analysis.figures.curves import curve_figure
from dvrp.analysis.figures.looks import Looks, apart
from dvrp.analysis.formatting import slug
from dvrp.analysis.report.chapter import Chapter, Section, heading_of
from dvrp.analysis.report.pictures import MOST_DRAWN, Picture, axis_label, files_of
from dvrp.analysis.report.replays import chosen_replays
from dvrp.analysis.tables.conditions import conditions_table, usual_by_condition
from dvrp.analysis.tables.findings import findings_tables
from dvrp.analysis.tables.service import service_measures
from dvrp.analysis.tables.table import Table

_DASHES = ("-", "--", ":", "-.")
_AXES = {FLEET: "Vehicles in the fleet"}


def sweep_chapter(sweep: Sweep, looks: Looks, asked: Sequence[Measure], share: float) -> Chapter:
    """Put together the chapter of a suite that ran under several conditions.

    It opens with a curve. `share` is the per cent of the orders that a fleet is to serve.
    """
    suites, notes = sweep.suites, list(sweep.notes)
    heading, prefix = heading_of(sweep.title), slug(sweep.name)
    if not any(len(suite.runs) for suite in suites):
        return Chapter(heading, prefix, [verdict(sweep.findings[0])], [], notes, [], [], False)
    sizes, usual = fleet_sizes(sweep, share), [*map(measure_of, usual_by_condition(sweep))]
    refuses = any(suite.runs.refused.any() for suite in suites)
    served = [measure_of(SERVED)] * (bool(sizes) or refuses)
    late = [measure_of("lateness")] * any(suite.runs.lateness.any() for suite in suites)
    wanted = [*served * bool(sizes), *asked, *served, usual[-1], measure_of("response_mean"), *late]
    drawn = [
        picture
        for measure in dict.fromkeys(wanted)
        for key in sorted(sweep.keys, key=lambda key: key != FLEET)
        for picture in _curve(sweep, measure, key, looks, share if sizes else None)
    ]
    main = conditions_table(sweep, list(dict.fromkeys([*served, *usual, *asked])), "conditions")
    sections = [
        Section("Results", tables=[main, *_service_tables(sweep)]),
        Section("Figures", pictures=drawn[1:]),
        *[_contests(sweep)] * (len(sweep.solvers) > 1),
    ]
    played = suites[sizes[0].place if sizes else len(suites) // 2]
    replays = chosen_replays(played, sweep.solvers, notes)
    opening = [size.sentence for size in sizes] + [across_conditions(sweep.findings)]
    filled = [part for part in sections if part.pictures or part.tables or part.folded]
    return Chapter(heading, prefix, opening, drawn[:1], notes, filled, replays, False)


def _service_tables(sweep: Sweep) -> Iterator[Table]:
    for name, measures in service_measures(sweep.suites).items():
        table = conditions_table(sweep, measures, slug(name.lower().split()[0]))
        yield replace(table, title=name + table.title.removeprefix("Results"))


def _contests(sweep: Sweep) -> Section:
    """The verdict under each condition, and its tables folded."""
    section = Section("Within each condition", [verdict(found) for found in sweep.findings])
    for found in sweep.findings:
        condition = str(found.scores.condition)
        stem = slug(condition.replace("=", "-"))
        section.folded += [
            replace(table, name=f"{stem}-{table.name}", title=f"{condition}: {table.title}")
            for table in findings_tables(found)[0]
            if table.name == "ranks" or table.name.startswith("control")
        ]
    return section


def _curve(
    sweep: Sweep, measure: Measure, key: str, looks: Looks, share: float | None
) -> Iterator[Picture]:
    """The picture of a measure against one swept setting.

    There is none if no contender that has a look has the measure.
    """
    found = {
        name: line for name, line in sweep.lines(measure.name, key).items() if name[0] in looks
    }
    others = list(dict.fromkeys(rest for _, rest in found))
    lines, own = {}, {}
    for (solver, rest), line in list(found.items())[:MOST_DRAWN]:
        name, dashes = f"{solver} {rest}".strip(), _DASHES[others.index(rest) % len(_DASHES)]
        lines[name], own[name] = line, looks[solver] | {"linestyle": dashes}
    if not lines:
        return
    goal = share if measure.name == SERVED else None
    suite = max(sweep.suites, key=lambda suite: len(suite.runs))
    labels = _AXES.get(key, key), axis_label(suite, measure)
    figure = curve_figure(lines, apart(own), sweep.values(key), labels, goal)
    caption = f"A point is a mean, and its bar {sweep.intervals}. {measure.about}".strip()
    caption += f" The dashed line marks {goal:g} %." if goal else ""
    if not all(line.complete.all() for line in lines.values()):
        caption += " A hollow point lacks some cases, or has failed runs."
    caption += f" Only {MOST_DRAWN} lines are drawn." * (len(found) > MOST_DRAWN)
    title = f"{measure.heading.removesuffix(', %')} against {key}"
    yield Picture(f"{slug(measure.name)}-by-{key}", title, caption, files_of(figure))
