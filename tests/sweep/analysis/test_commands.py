"""`sweep show`, `report` and `export`, on cubes that real sweeps wrote."""

import re
import tomllib
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep import exporting
from sweep.analysis.data.cells import Cells
from sweep.analysis.report import contents
from tasks.evaluation.protocol import Status
from tests.sweep.analysis.cubes import erase, make_cube, rough_cube, varied_cube
from tests.sweep.helpers import SMALL, cli, refusal, study, write


@pytest.fixture
def cube(requests):
    """Joined grids, of which one leaves `side` unset."""
    grids = [SMALL | {"clients": [10, 12], "side": 20}, SMALL | {"cost_ratio": 2}]
    return sweep.run(sweep.Study(grid=grids, replicates=3, algorithms=["ss", "jv"]), "out.zarr")


@pytest.mark.slow
def test_show_prints_the_cubes_means_however_the_axes_are_listed(cube):
    text = cli("show", "out.zarr", "--by", "clients", "side").stdout
    row = re.search(r"^12 +unset +jv +3 +(\S+)", text, re.MULTILINE)
    errors = cube.error.sel(cost_ratio=2, algorithm="jv")
    assert float(row[1]) == pytest.approx(100 * float(errors.mean()), rel=0.01)
    for words in (
        "--by clients side out.zarr",
        "--by clients --by side out.zarr --format text",
        "--format text out.zarr --by=clients side",
        "out.zarr --by clients,side",
    ):
        assert cli("show", *words.split()).stdout == text
    assert "| a wins |" in cli("show", "out.zarr", "--compare", "--format", "markdown").stdout
    # Whether a table continues in a further one depends on how many digits its times have.
    latex = cli("show", "out.zarr", "--format", "latex").stdout
    assert latex.count(r"\toprule") - latex.count(", continued.") == 2


@pytest.mark.slow
def test_show_chooses_algorithms_measures_and_a_slice(here):
    cube = varied_cube({"clients": [10, 20, 30], "side": [5, 9]}, paired=["side"])
    cube.to_netcdf("own.nc", engine="h5netcdf")
    words = "--where clients=10,30 restarts=10 --algorithms ss greedy --measures cost density"
    text = cli("show", "own.nc", *words.split(), "--by", "clients", "--wide").stdout
    assert re.search(r"^clients +ss +greedy\(restarts=10\)$", text, re.MULTILINE)
    means = re.findall(r"^(\d0) +8 +(\S+)", text, re.MULTILINE)
    density = cube.density.mean(["side", "replicate"])
    assert means == [(str(n), f"{density.sel(clients=n).item():.2f}") for n in (10, 30)]
    assert "Error" not in text
    text = cli("show", "--along", "side", "--algorithm", "greedy(restarts=2),ss", "own.nc").stdout
    pairs = re.findall(r"^(\S+) +5 +9 +12 ", text, re.MULTILINE)
    assert pairs == ["greedy(restarts=2)", "ss"]
    assert 'paired = ["clients"]' in refusal("show", "own.nc", "--along", "clients")
    assert "clients 10, 20, 30" in refusal("show", "own.nc", "--where", "clients=15")
    assert "Did you mean 'density'" in refusal("show", "own.nc", "--measures", "densty")


@pytest.mark.slow
def test_show_sets_a_point_of_the_thesis_beside_its_published_row(requests):
    grid = {"clients": 50, "side": 70, "geometry": "redrawn"}
    sweep.run(sweep.Study(grid=grid, replicates=3, algorithms=["jv-2013"]), "out.zarr")
    text = cli("show", "out.zarr", "--against", "thesis").stdout
    assert re.findall(r"^redrawn +50 +50 +5 +70 +3 +(\S+)", text, re.MULTILINE) == ["15.7", "5.24"]


def test_mistakes_are_refused_and_write_nothing(cube, here):
    before = set(here.iterdir())
    assert "Did you mean 'clients'" in refusal("show", "out.zarr", "--by", "client")
    assert "none of the points" in refusal("show", "out.zarr", "--against", "thesis")
    assert "Leave out --by" in refusal("show", "out.zarr", "--against", "thesis", "--by", "side")
    assert "no cube" in refusal("report", "absent.zarr", "-o", "page.html")
    assert ".html" in refusal("report", "out.zarr", "-o", "study.toml")
    assert ".parquet" in refusal("export", "out.zarr", "-o", "rows.xlsx")
    assert "no folder" in refusal("export", "out.zarr", "-o", "absent/rows.csv")
    assert set(here.iterdir()) == before


@pytest.mark.slow
def test_every_export_holds_the_cube_and_worst_leads_back_to_an_instance(cube):
    for suffix in exporting.WRITERS:
        assert cli("export", "out.zarr", "-o", f"out{suffix}").exit_code == 0
    rows = cube.sweep.to_table()
    assert len(rows) == 3 * 3 * 2
    pd.testing.assert_frame_equal(pd.read_csv("out.csv").astype(rows.dtypes), rows)
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), rows)
    xr.testing.assert_identical(xr.load_dataset("out.nc"), cube)
    worst = rows.query("algorithm == 'jv'").nlargest(1, "error")
    instance = sweep.load_instance("out.zarr", **cube.sweep.worst("jv").iloc[0])
    assert instance.fingerprint == worst["fingerprint"].item()


def test_an_export_that_fails_leaves_the_earlier_file(cube, monkeypatch):
    def full(cube, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setitem(exporting.WRITERS, ".csv", full)
    earlier = write("rows.csv", "earlier")
    assert "No space left" in refusal("export", "out.zarr", "-o", earlier)
    assert earlier.read_text() == "earlier"


@pytest.mark.slow
@pytest.mark.slow
def test_a_report_is_offline_names_failures_as_text_and_holds_its_study(requests):
    write("mine.py", "def broken(instance):\n    raise ValueError('<script>')\n")
    made = study(algorithms=["jv", "mine.py:broken"])
    sweep.run(made, "out.zarr")
    cli("report", "out.zarr", "-o", "out.html", "--figures", "figures", "--figure-format", "pdf")
    page = Path("out.html").read_text()
    assert "4 runs: 2 failed." in page
    assert "ValueError: &lt;script&gt;" in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(#|data:|.)', page)) == {"#", "data:"}
    assert len(list(Path("figures").glob("*.pdf"))) == page.count('src="data:image/svg+xml') == 3
    assert Path("figures/errors.pdf").read_bytes().startswith(b"%PDF")
    shown = unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1])
    assert tomllib.loads(shown) == made.to_dict()


@pytest.mark.slow
def test_a_cube_of_files_without_optima_is_reported_against_its_bounds(requests):
    for name in ("a&b", "c"):
        write(f"{name}.csv", "site,opening_cost,mill,farm\nnorth,10,1,5\nsouth,4,6,2\n")
    text = "family = 'files'\nexact = false\nalgorithms = ['jv']\n[grid]\nfile = '*.csv'"
    sweep.run(write("study.toml", text), "out.zarr")
    cli("report", "out.zarr", "-o", "out.html")
    assert "a&amp;b.csv" in Path("out.html").read_text()
    assert re.search(
        r"^a&b.csv +jv +1 ", cli("show", "out.zarr", "--by", "file").stdout, re.MULTILINE
    )


@pytest.mark.slow
def test_a_leasing_cube_is_shown_by_its_menus(requests):
    grid = {
        "clients": 4,
        "facilities": 3,
        "days": 6,
        "durations": ["1,2", "3"],
        "availability": 0.9,
    }
    sweep.run(sweep.Study(family="leasing", grid=grid, replicates=2), "out.zarr")
    text = cli("show", "out.zarr", "--by", "durations").stdout
    assert re.findall(r"^(\S+) +ss +2 ", text, re.MULTILINE) == ["1,2", "3"]


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (make_cube(replicates=1), ""),
        (erase(make_cube(), Status.PENDING), ""),
        (make_cube(), "errors profiles cost-plane error-against-gap"),
        (
            rough_cube().sel(geometry=["redrawn"]),
            "errors profiles steps time-against-size fractional-share cost-plane "
            "error-against-gap along-clients along-side solution-shape",
        ),
        (
            make_cube({"geometry": ["a", "b"]}, algorithms=["ss"]),
            "errors-a errors-b cost-plane-a error-against-gap-a cost-plane-b error-against-gap-b "
            "along-geometry solution-shape",
        ),
    ],
    ids=["one instance", "nothing finished", "one point", "joined grids", "two geometries"],
)
@pytest.mark.slow
def test_the_report_chooses_the_figures_that_fit(data, names):
    pictures = contents.pictures(contents.sections(Cells(data)))
    assert [picture.name for picture in pictures] == names.split()
