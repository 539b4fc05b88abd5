import math
import shlex
import tomllib
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from dvrp.errors import InputError
from dvrp.instances.catalogue import expand_cases, load_case
from dvrp.instances.formats.writers import lost_flags
from dvrp.instances.names import _static_part
from dvrp.instances.suites.benchmarks import SUITES
from dvrp.model.instance import Origin
from dvrp.model.protocol import EVENTS, SLICES
from dvrp.model.vehicles import VehicleType
from tests.instances.samples import ORDERS


def test_suites_globs_and_names():
    sizes = {suite: len(expand_cases([suite.upper()])) for suite in SUITES if suite != "towns"}
    assert sizes == {
        "lackner": 280,
        "kilby": 21,
        "solomon": 56,
        "homberger": 18,
        "bent": 90,
        "ortec": 100,
        "grubhub": 240,
        "huawei": 64,
        "vienna": 92,
    }
    assert expand_cases(["R1*-90", "r101-90"]) == [f"R1{k:02}-90" for k in range(1, 13)]
    assert expand_cases(["c1??"]) == ["c100", "c120", "c150", "c199"]
    assert expand_cases(["C?_10_1-gen50-s1"]) == ["C1_10_1-gen50-s1", "C2_10_1-gen50-s1"]
    assert expand_cases(["lackner-static"])[0] == "C101-10-static"


def test_files_keep_their_path_and_never_take_a_benchmarks_name(tmp_path):
    (tmp_path / "orders").mkdir()
    for name in ("orders/b.csv", "orders/a [1].csv", "c50"):
        (tmp_path / name).write_text(ORDERS)
    cases = expand_cases(["orders/a [1].csv", "orders/*.csv", "./c50"], tmp_path)
    assert cases == ["orders/a [1].csv", "orders/b.csv", "./c50"]
    assert [load_case(case, folder=tmp_path).name for case in cases] == cases


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("lakner", "Did you mean 'lackner'"),
        ("R101-95", "Did you mean 'R101-"),
        ("monday.csv", "no such file"),
        ("random-999999999-gen50-s1", "1 to 10000 customers"),
        ("R101-gen150-s1", "0 to 100"),
    ],
)
def test_unknown_cases(name, message):
    with pytest.raises(InputError, match=message):
        expand_cases([name])


def test_every_benchmark_loads_with_its_rules(data):
    for name in SUITES["lackner"].cases:
        case = load_case(name)
        assert (case.protocol, case.fleet[0].count, case.customers) == (EVENTS, 25, 100)
        assert (case.request >= 0).sum() == case.origin.dod
    for name in SUITES["kilby"].cases:
        case = load_case(name)
        assert (case.protocol, case.fleet[0].count) == (SLICES, 50)
    assert [load_case(name).customers for name in expand_cases(["C1_*"])] == [200, 400, 1000]
    assert load_case("RC101-90").origin == Origin("lackner", "RC101", "RC1", 90)


def test_derived_cases_are_not_labelled_as_published(data):
    part = load_case("R101-90-static")
    assert part.numbers == (0, 5, 9, 14, 17, 27, 42, 59, 63, 72, 92)
    assert part.origin == Origin("lackner-static", "R101", "R1", 90)
    assert load_case("R101-gen90-s1").origin == Origin("generated", "R101", "R1", 90)


def test_the_static_part_of_a_case_with_a_matrix_keeps_its_own_rows_and_columns():
    case = load_case("random-20-gen50-s1")
    case = replace(
        case, duration=np.add.outer(np.arange(21), np.arange(21) / 32) * (1 - np.eye(21))
    )
    part, rows = _static_part(case), np.flatnonzero(case.request < 0)
    assert part.duration.tolist() == [[case.duration[a, b] for b in rows] for a in rows]


def test_the_flags_for_a_table_of_orders_give_back_a_mixed_fleet():
    fleet = (VehicleType(2, 50), VehicleType(1, 80, 7.5))
    [flag] = lost_flags(replace(load_case("random-20-gen50-s1"), fleet=fleet), Path("day.csv"))
    assert tuple(map(VehicleType.of, tomllib.loads(shlex.split(flag)[1])["fleet"])) == fleet


def test_generated_cases_never_change():
    names = ("random-100-gen50-s1", "clustered-40-long-gen90-s2", "mixed-400-slices-gen100-s3")
    assert [load_case(name).checksum() for name in names] == [
        "f4738f06888f5adb",
        "32da92cc1760f0c6",
        "e9f2c7b78bbe918f",
    ]


@pytest.mark.parametrize(
    "stem", ["random-1", "clustered-100", "mixed-300-long", "random-99-slices"]
)
def test_each_generated_customer_can_be_served(stem):
    case = load_case(f"{stem}-gen50-s7")
    reach = np.hypot(*(case.xy - case.xy[0]).T)
    assert (reach <= case.due).all()
    assert (np.maximum(reach, case.ready) + case.service + reach <= case.closes).all()
    assert case.protocol == (SLICES if "slices" in stem else EVENTS)


def test_request_times_are_nested_and_come_before_the_window():
    low, high = (load_case(f"mixed-200-gen{dod}-s1") for dod in (30, 70))
    dynamic = low.request >= 0
    assert (dynamic.sum(), (high.request >= 0).sum()) == (60, 140)
    assert (high.request[dynamic] == low.request[dynamic]).all()
    share = high.request / np.where(high.ready > 0, high.ready, high.closes / 8)
    assert share.max() < 1 and 0.4 < share[high.request >= 0].mean() < 0.6


@pytest.mark.parametrize(
    ("route", "mileage", "utilisation"),
    [
        ("4 6 12 23 11 16", 50.82, 70),
        ("24 1 22 21 18 25 10", 75.83, 61.25),
        ("13 28 5 20", 68.63, 52.5),
        ("30 9 14 15 8", 68.65, 60),
    ],
)
def test_the_ivns_example_gives_the_printed_figures(route, mileage, utilisation):
    case = load_case("ivns-example")
    rows = [0, *map(case.labels.index, route.split()), 0]
    assert sum(math.dist(*arc) for arc in pairwise(case.xy[rows])) == pytest.approx(
        mileage, abs=0.01
    )
    assert 100 * case.demand[rows].sum() / case.fleet[0].capacity == pytest.approx(utilisation)
