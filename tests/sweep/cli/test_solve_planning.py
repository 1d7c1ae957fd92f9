"""A planner's questions through `sweep solve`: a radius, distances, and a range of limits."""

import csv
import json
import signal
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from sweep.cli.answer import watching
from sweep.cli.answer.curve import Curve, CurveRow, solve_curve
from sweep.cli.answer.curve_figure import draw_curve
from sweep.cli.answer.data import figures
from sweep.cli.answer.map import draw_map
from sweep.cli.answer.text import summary
from sweep.cli.answer.view import SolutionView
from tasks.formats.reading import read_file
from tasks.model.distances import DISTANCES
from tests.manual.pages import examples
from tests.sweep.cli.test_solve_command import among_the_examples, solve, solved  # noqa: F401

ZONES = "site,a,b,c,d\nWest,1,4,9,20\nEast,12,3,2,8\ndemand,10,0,30,60\n"


@pytest.fixture(autouse=True)
def zones(among_the_examples):  # noqa: F811
    Path("zones.csv").write_text(ZONES)


def test_every_answer_gives_distances_before_demand_and_weights():
    answer = solved("zones.csv", "--max-open", 1, "--failure-probability", 0.5)
    assert answer["open"] == ["East"]
    assert (answer["mean_distance"], answer["greatest_distance"]) == (6.6, 12)
    assert "mean 6.6, greatest 12\n" in solve("zones.csv", "--max-open", 1).stdout


def test_a_client_that_can_use_no_open_facility_counts_in_no_distance():
    printed = solve("routes.csv", "--closed", "Centre,South", "--penalty", 99).stdout
    assert "mean 4.6667, greatest 9 (without 1 client out of reach)" in printed


def test_under_a_radius_the_answer_speaks_of_demand_and_of_the_nearest_site():
    answer = solved("zones.csv", "--radius", 4, "--max-open", 2)
    assert (answer["covered"], answer["covered_share"], answer["cost"]) == (40, 0.4, 60)
    assert answer["assignment"] == {"a": ["West"], "b": ["East"], "c": ["East"], "d": []}
    assert (answer["mean_distance"], answer["greatest_distance"], answer["gap"]) == (5.5, 8, 0)
    rows = csv.DictReader(solve("zones.csv", "--radius", 8, "--csv").stdout.splitlines())
    assert [float(row["distance"]) for row in rows] == [1, 3, 2, 8]


def test_a_client_counts_as_covered_only_with_its_backup():
    answer = solved("zones.csv", "--radius", 9, "--max-open", 2, "--requirement", 2)
    assert (answer["covered"], answer["cost"]) == (30, 70)
    assert "covered_bound" not in answer
    assert (
        "Cost" in solve("zones.csv", "--radius", 9, "--max-open", "1..2", "--requirement", 2).stdout
    )


def test_a_matrix_of_covers_has_no_distances():
    Path("covers.csv").write_text("site,a,b,c\nWest,1,0,0\nEast,0,1,1\n")
    printed = solve("covers.csv", "--format", "cover", "--max-open", 1).stdout
    assert "Covered      2 of 3 clients (66.7%)\n" in printed
    assert "Distance" not in printed


def test_the_gap_is_in_demand_covered():
    file = read_file(Path("zones.csv"), {"radius": 8, "max_open": 1})
    assignment = [np.array([0]), np.array([0]), np.array([], int), np.array([], int)]
    result = tasks.Result("time_limit", 90, 5, 5, np.array([0]), assignment)
    answer = SolutionView(file.instance, result, file=file)
    assert "proven gap 850%" in summary(answer)
    assert "Upper bound  95 covered" in summary(answer)
    assert (figures(answer)["gap"], figures(answer)["covered_bound"]) == (8.5, 95)
    assert "covered 10, at most 95, gap 850%" in watching.progress_line(90, 5, 1, demand=100)


@pytest.mark.parametrize("distance", ["great-circle", "manhattan", "euclidean"])
def test_the_map_shows_who_is_left_out_and_outlines_the_radius(distance):
    radius = 120 if distance == "great-circle" else 1.1
    options = {"clients": "towns.csv", "requirement": 1, "max_open": 1, "distance": distance}
    file = read_file(Path("depots.csv"), options | {"radius": radius})
    result = tasks.solve(file.instance)
    axes = draw_map(SolutionView(file.instance, result, file=file)).axes[0]
    drawn = {collection.get_label(): collection for collection in axes.collections}
    site, clients = file.instance.facility_points[result.open], file.instance.client_points
    between = DISTANCES[distance].between
    left_out = clients[between(site, clients) > radius]
    assert np.asarray(drawn["Client left out"].get_offsets()) == pytest.approx(left_out)
    (outline,) = drawn[f"Radius of {radius}"].get_segments()
    assert between(site, outline) == pytest.approx(radius)


def test_a_range_has_a_row_for_each_limit_as_solved_alone():
    flags = "minutes.csv", "--radius", 8, "--max-open"
    alone = [solved(*flags, limit)["covered"] for limit in (1, 2, 3)]
    assert [row["covered"] for row in solved(*flags, "1..3")] == alone
    rows = list(csv.DictReader(solve(*flags, "1-3", "--csv").stdout.splitlines()))
    assert [(int(row["max_open"]), float(row["covered"])) for row in rows] == [*enumerate(alone, 1)]
    printed = solve(*flags, "1,3", "-o", "curve.json", "--plot", "curve.svg").stdout
    assert len(printed.splitlines()) == 3
    assert len(json.loads(Path("curve.json").read_text())) == 2
    assert "Demand covered within 8" in Path("curve.svg").read_text()


def test_a_limit_that_is_too_low_gets_a_row_unless_all_are():
    Path("apart.csv").write_text("site,a,b,c\nA,1,inf,inf\nB,inf,2,inf\nC,inf,inf,3\n")
    rows = solved("apart.csv", "--max-open", "0..3")
    assert [(row["status"], row["cost"]) for row in rows] == [("infeasible", None)] * 3 + [
        ("optimal", 6)
    ]
    assert "at least 3" in solve("apart.csv", "--max-open", "1..2", exit_code=2).stderr


@pytest.mark.parametrize(
    "flags", ["leasing.toml --penalty 30", "roads.csv --pairs network --algorithm local"]
)
def test_a_range_works_for_leasing_and_for_an_algorithm(flags):
    alone = [solved(*flags.split(), "--max-open", limit)["cost"] for limit in (1, 2)]
    assert [row["cost"] for row in solved(*flags.split(), "--max-open", "1..2")] == alone


def test_ctrl_c_keeps_the_rows_so_far(monkeypatch):
    real = watching.solve_reporting

    def interrupted(instance, *arguments, **options):
        if instance.max_open == 2:
            signal.raise_signal(signal.SIGINT)
        return real(instance, *arguments, **options)

    monkeypatch.setattr(watching, "solve_reporting", interrupted)
    rows = json.loads(solve("minutes.csv", "--max-open", "1..5", "--json", exit_code=130).stdout)
    assert [(row["max_open"], row["interrupted"]) for row in rows] == [(1, None), (2, True)]


def test_the_curve_shows_the_bound_only_where_something_is_unproven():
    file = read_file(Path("zones.csv"), {"max_open": 2})
    curve = solve_curve(file, [1, 2], 60, None, solver="highs", proof="auto", step=1.0)
    assert [list(line.get_ydata()) for line in draw_curve(curve).axes[0].lines] == [[660, 550]]
    unproven = CurveRow("", curve.rows[1].figures | {"status": "time_limit", "lower_bound": 500})
    axes = draw_curve(Curve([curve.rows[0], unproven], False, False)).axes[0]
    assert list(axes.lines[1].get_ydata()) == [660, 500]


@pytest.mark.slow
def test_the_manuals_study_has_the_optima_of_the_command():
    Path("study.toml").write_text(*examples("docs/planning.md", "toml"))
    optima = sweep.run("study.toml", "out.zarr", workers=1).optimum.sel(radius=10)
    rows = solved("roads.csv", "--pairs", "network", "--radius", 10, "--max-open", "1..3")
    assert optima.values.ravel().tolist() == [row["cost"] for row in rows]
