"""Tables, the report and figures for a cube with no algorithms, and with `inf` on an axis."""

from math import inf
from pathlib import Path

import numpy as np
import pytest

import sweep
from sweep.analysis.data.cells import Cells
from sweep.analysis.tables.breakdown import breakdown_table
from sweep.analysis.tables.render import number
from tasks import InputError
from tests.sweep.analysis.cubes import make_cube
from tests.sweep.helpers import cli, refusal, study


@pytest.fixture
def cube(requests):
    grid = {"max_open": [2, 3, 4, inf], "clients": [10, 12]}
    return sweep.run(study(grid, algorithms=[]), "out.zarr", progress=False)


def test_the_statistics_are_of_the_optimum(cube):
    means = cube.optimum.groupby("max_open").mean(...)
    summary = cube.sweep.summary("max_open")
    assert summary.index.tolist() == [2, 3, 4, inf]
    np.testing.assert_allclose(summary["mean"], means)
    assert cube.sweep.compare(2, inf, along="max_open")["difference"].item() == pytest.approx(
        means[0] - means[-1]
    )
    rows = cube.sel(max_open=slice(4, None)).sweep.per_instance()
    assert rows["optimum"].tolist() == cube.optimum.isel(max_open=[2, 3]).values.ravel().tolist()
    assert len(cube.sweep.to_table()) == 16
    assert cube.sweep.unstack().sweep.summary().equals(cube.sweep.summary())
    for call in (cube.sweep.profile, cube.sweep.compare, cube.sweep.plot.cost_against_time):
        with pytest.raises(InputError, match=r"no algorithm|of instances"):
            call()


@pytest.mark.slow
def test_show_has_the_optimum_and_takes_inf(cube):
    shown = cli("show", "out.zarr", "--by", "max_open", "--where", "max_open=4..").stdout
    header, _, *rows = shown.splitlines()[2:6]
    assert header.split()[:3] == ["max_open", "instances", "optimum"]
    assert [row.split()[0] for row in rows] == ["4", "inf"]
    assert "runs" not in shown
    table = cli("show", "out.zarr", "--per-instance", "--where", "max_open=inf").stdout
    assert table.splitlines()[2].split() == ["clients", "replicate", "optimum", "LP", "bound"]
    assert "no algorithm" in refusal("show", "out.zarr", "--compare")


@pytest.mark.slow
def test_the_report_and_the_exports_need_no_algorithm(cube):
    assert cli("report", "out.zarr", "-o", "out.html").exit_code == 0
    page = Path("out.html").read_text()
    assert "Along max_open" in page and "Time against size" in page and "Algorithms" not in page
    for name in ("out.nc", "out.zip", "out.csv", "out.parquet"):
        assert cli("export", "out.zarr", "-o", name).exit_code == 0
    for name in ("out.nc", "out.zip"):
        assert sweep.open_cube(name).sweep.per_instance().equals(cube.sweep.per_instance())


@pytest.mark.parametrize("finite", [[2, 4, 6], [1, 10, 100]])
def test_infinity_is_drawn_past_the_other_values(finite):
    figure = make_cube({"max_open": [*finite, inf]}).sweep.plot.along("max_open", "error")
    figure.draw_without_rendering()
    (panel,) = figure.axes
    assert [tick.get_text() for tick in panel.get_xticklabels()] == [*map(str, finite), "∞"]
    *others, last = panel.lines[0].get_xdata()
    assert others == finite and finite[-1] < last < panel.get_xlim()[1]


@pytest.mark.slow
@pytest.mark.parametrize("algorithms", [[], ["swap"]])
def test_the_breakdown_has_a_row_for_the_optimum_and_for_each_algorithm(requests, algorithms):
    keys = {"algorithms": algorithms, "measures": ["breakdown"]}
    cube = sweep.run(study({"penalty": [10, inf]}, **keys), "out.zarr", progress=False)
    table = breakdown_table(Cells(cube), ["penalty"])
    solutions = ["optimum", *algorithms]
    assert [row[:2] for row in table.rows] == [(p, s) for p in ("10", "inf") for s in solutions]
    row = dict(zip(table.header, table.rows[0], strict=True))
    cheap = cube.drop_dims("algorithm").sel(penalty=10).mean()
    assert row["penalties"] == number(cheap.optimum_penalty_paid.item())
    assert row["served %"] == number(100 * cheap.optimum_served_share.item())
    assert table.title in cli("show", "out.zarr").stdout


@pytest.mark.slow
def test_tables_say_how_many_optima_are_from_another_cube(requests):
    sweep.run(study(algorithms=[], replicates=1), "first.zarr", progress=False)
    sweep.run(study(algorithms=[], optima_from=["first.zarr"]), "out.zarr", progress=False)
    shown = " ".join(cli("show", "out.zarr").stdout.split())
    assert "For 1, the optimum is from another cube, and has no time." in shown


@pytest.mark.slow
def test_a_measure_of_the_optimum_is_shown_without_its_marks(requests):
    def large_only(instance, solution):
        return len(solution.open) if instance.clients > 10 else np.nan

    grid = {"clients": [10, 12]}
    cube = sweep.run(study(grid, algorithms=[], measures=[large_only]), "out.zarr", progress=False)
    assert "optimum_large_only_undefined" in cube
    assert cli("show", "out.zarr").stdout.splitlines()[2].endswith("exact s  optimum_large_only")
