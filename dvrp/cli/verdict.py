"""Finds the case of a trace or a solution, checks it, and says under which rules."""

from dataclasses import dataclass, replace
from pathlib import Path

from dvrp.analysis.solutions import Solution
from dvrp.cli import flags
from dvrp.cli.day import describe_result, describe_rules
from dvrp.errors import InputError
from dvrp.files.text import read_text, some, warn
from dvrp.instances.catalogue import is_named
from dvrp.instances.formats.travel import with_rounding
from dvrp.instances.options import ReadOptions
from dvrp.instances.suites.ortec import Ortec
from dvrp.instances.suites.published import packaged_rows
from dvrp.instances.traces import case_of
from dvrp.model.instance import Instance
from dvrp.model.terms import NO_TERMS
from dvrp.model.trace import Trace
from dvrp.simulation.checker import faults
from dvrp.simulation.settings import DaySettings


@dataclass(frozen=True)
class Examiner:
    """Checks traces and solution files for `dvrp check`.

    `case`, `options` and the fleet in `fleet` are what the user gave on the command line.
    """

    case: str | None
    options: ReadOptions
    fleet: DaySettings

    def examine(self, path: Path) -> tuple[str, list[str]]:
        """A summary of the file, and the rules that it breaks."""
        text = read_text(path)
        if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            return self.examine_trace(Trace.from_json(text, path), path)
        return self._solution(Solution.parse(text, path), path)

    def examine_trace(self, trace: Trace, path: Path) -> tuple[str, list[str]]:
        """A summary of the trace, and the rules that it breaks.

        A file that it names as its case is sought beside `path`.
        """
        carried = not (self.case or trace.instance is None or is_named(trace.case))
        if carried:
            case = case_of(trace)
            if self.options.given:
                cause = "the trace carries its case, so without --case these options are not used"
                warn(f"{cause}: {some(self.options.given, 20)}", path)
        else:
            beside = path.parent / trace.case
            found = trace.case if is_named(trace.case) or not beside.is_file() else str(beside)
            case = self._load(self.case or found)
        if trace.format == 1:
            case = self._with_fleet(case, trace.protocol.fleet)
        name = f"{case.name} (the copy in the trace)" if carried else case.name
        summary = f"{name}: {describe_result(trace)}; {describe_rules(trace)}"
        if changed := _changed_rules(case, trace):
            summary += f"; NOT the case's own {', '.join(changed)}"
        if self.fleet.vehicles:
            trace.protocol.fleet = min(trace.protocol.fleet, self.fleet.vehicles)
        if self.fleet.capacity and trace.format == 1:
            trace.protocol.vehicle_types = trace.route_types = trace.fixed_cost = None
        elif self.fleet.capacity:  # The vehicles keep their places, shifts and costs.
            imposed = DaySettings.parse({"capacity": self.fleet.capacity})
            types = tuple(trace.protocol.vehicle_types or case.fleet)
            trace.protocol.vehicle_types = list(imposed.fleet_for(types))
        return summary, faults(case, trace)

    def _solution(self, solution: Solution, path: Path) -> tuple[str, list[str]]:
        case = self._load(self.case or _case_solved(path))
        case, trace = solution.as_day(self._with_fleet(case, len(solution.routes)))
        if self.fleet.vehicles:
            trace.protocol.fleet = self.fleet.vehicles
        trace.protocol.fleet = trace.protocol.fleet or trace.vehicles
        found = faults(case, trace) + solution.late_dispatches(case, trace)
        rounding = case.notes.get("rounding", "exact")
        kind = describe_rules(trace) if trace.protocol.wave else "static"
        summary = f"{case.name}, {kind}: {describe_result(trace)} (rounding: {rounding})"
        if trace.distance and (rule := solution.rounding_of_cost(case, trace)) != "exact":
            if rule:
                summary += f"; its cost of {solution.cost:.10g} holds with --rounding {rule}"
            else:
                found.append(f"the file says {solution.cost:.10g}, which no rounding explains")
        return summary, found

    def _load(self, name: str) -> Instance:
        if not (is_named(name) and self.options.rounding):
            return flags.load(name, self.options)
        case = flags.load(name, self.options.model_copy(update={"rounding": None}))
        return with_rounding(case, self.options.rounding)

    def _with_fleet(self, case: Instance, used: int) -> Instance:
        if not self.fleet.capacity:
            return case
        count = self.fleet.vehicles or sum(kind.count for kind in case.fleet) or max(used, 1)
        return replace(case, fleet=self.fleet.model_copy(update={"vehicles": count}).fleet_for(()))


def _case_solved(path: Path) -> str:
    """The case that a solution solves: the file beside it, or the one that its name stands for."""
    for ending in (".vrp", ".vrptw", ".txt"):
        if (file := path.with_suffix(ending)).is_file() and file != path:
            return str(file)
    if is_named(path.stem):
        return path.stem
    for row, case in zip(packaged_rows("ortec.csv"), Ortec().benchmarks(), strict=True):
        if path.stem == f"run_dynamic_{row['run']}":
            return case.name
    raise InputError("its name does not say which case it solves: give --case", path)


def _changed_rules(case: Instance, trace: Trace) -> list[str]:
    """The rules of a trace that are not its case's own.

    A trace states its own rules, so a reader must be told where they are not the usual ones.
    """
    rules, own = trace.protocol, case.protocol.parameters(case.opens, case.closes)
    limited = case.fleet and not rules.timing.in_waves
    differs = {
        "protocol": any(getattr(rules, key) != own[key] for key in ("slices", "cutoff", "wave")),
        "fleet size": limited and rules.fleet != sum(kind.count for kind in case.fleet),
        "vehicle types": case.fleet and tuple(rules.vehicle_types or case.fleet) != case.fleet,
    }
    changed = [name for name, is_changed in differs.items() if is_changed]
    if trace.format != 1 and rules.terms is not None:
        stated, usual = (terms.over(NO_TERMS).to_dict() for terms in (rules.terms, case.terms))
        if names := [name for name in usual | stated if stated.get(name) != usual.get(name)]:
            each = (
                f"{name} = {stated[name]}" if name in stated else f"no {name}" for name in names
            )
            changed.append(f"terms ({', '.join(each)})")
    return changed
