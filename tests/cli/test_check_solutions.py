"""Solution files as other programs write them."""

import json
import re

import pytest
from typer import Exit

from dvrp.analysis.solutions import Solution
from dvrp.cli.check import check
from dvrp.errors import InputError
from dvrp.instances.catalogue import fetch_missing, load_case
from dvrp.simulation.simulate import arrivals
from tests.instances.test_unread import AWKWARD


def status(path, **flags):
    with pytest.raises(Exit) as end:
        check([path], **flags)
    return end.value.exit_code


def test_a_cost_with_a_remark_is_checked(capsys):
    assert status(AWKWARD / "remark.sol") == 1
    assert "distance 140.00" in capsys.readouterr().out


def test_an_empty_folder_does_not_keep_later_paths_from_being_checked(tmp_path, capsys):
    with pytest.raises(Exit) as end:
        check([tmp_path, AWKWARD / "near-cost.sol"])
    told = capsys.readouterr()
    assert end.value.exit_code == 2 and "holds no .json" in told.err and "1 of 2 obey" in told.out


def test_a_cost_may_be_off_in_its_eighth_digit_but_not_in_its_sixth(tmp_path):
    assert status(AWKWARD / "near-cost.sol") == 0
    (tmp_path / "far.sol").write_text("Route #1: 1\nCost 14142.15")
    assert status(tmp_path / "far.sol", case=str(AWKWARD / "near-cost.vrp")) == 1


@pytest.mark.parametrize(
    "line",
    [
        *("Cost=1099.5", "cost 1099,5 km", "Total distance : 1,099.5", "Best cost (km): 1099.5."),
        *("Objective value: 1.0995e+03", "# Cost 1099.5", "Cost 1099.5\nDistance 7\nTime 3.2"),
    ],
)
def test_spellings_of_the_cost(line):
    assert Solution.parse(f"Route #1: 1 2\n{line}\n", "a.sol").cost == 1099.5


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Cost about 99", "not understood"),
        ("Cost 9\nCost 12", "two costs"),
        ("3 4", "expected"),
        ("2 vehicles cost 9", "expected"),
        ("Its cost is 9", "may be the cost"),
    ],
)
def test_costs_and_routes_in_doubt_are_refused(line, message):
    with pytest.raises(InputError, match=message):
        Solution.parse(f"Route #1: 1 2\n{line}\n", "a.sol")


def test_other_lines_are_named(caplog):
    Solution.parse("Machine: A and B\nRoute 1 : 1 2\nTime 3.2\n", "a.sol")
    assert "not checked: 'Machine: A and B', 'Time 3.2'" in caplog.text


def test_a_flood_of_faults_is_cut_short(tmp_path, capsys):
    (tmp_path / "bad.sol").write_text("Route #1: " + " ".join(map(str, range(1, 5001))))
    assert status(tmp_path / "bad.sol", case=str(AWKWARD / "remark.vrp")) == 1
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 23 and lines[-2].strip() == "and 4,977 more faults"


def by_epoch(tmp_path, shift=0, extra=0):
    """A route for each request of a small day of waves, sent in the epoch of its call."""
    case, routes = load_case("waves-5-t1-d1"), {}
    for row in range(1, case.customers + 1):
        routes.setdefault(int(case.request[row] / 3600) - 1 + shift, []).append([row])
    cost = int(case.distance[0].sum() + case.distance[:, 0].sum()) + extra
    text = f"------ Controller ------\nCost of solution: {cost}\nSolution:\n{json.dumps(routes)}\n"
    (tmp_path / "day.out").write_text(text)
    return status(tmp_path / "day.out", case=case.name)


def test_routes_by_epoch(tmp_path, capsys, caplog):
    assert by_epoch(tmp_path) == 0 and not caplog.text
    assert by_epoch(tmp_path, extra=1) == 1 and "no rounding explains" in capsys.readouterr().out
    assert by_epoch(tmp_path, shift=1) == 1 and "after the last wave" in capsys.readouterr().out


def test_the_competitions_files_find_their_cases(data, tmp_path, capsys):
    """The case of the final's first run. With one route for each request, it costs 1,734,357."""
    fetch_missing([name := "ortec-57977bd6-s473"])
    waves = enumerate(arrivals(load_case(name)))
    routes = {str(epoch): [[request.id] for request in wave.requests] for epoch, wave in waves}
    path, head = tmp_path / "run_dynamic_1.out", "Cost of solution: 1734357\nSolution:\n"
    path.write_text(f"------ Controller ------\n{head}{json.dumps(routes)}\n")
    assert status(path) == 0
    assert re.search(rf"{name}.*distance 1734357\.00", capsys.readouterr().out)
    routes["0"] += routes.pop("1")
    path.write_text(head + json.dumps(routes))
    assert status(path) == 1
    assert "before the request is known" in capsys.readouterr().out
