"""The report and the exports of a researcher's own experiment."""

import re
import tomllib
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import sweep
from sweep.analysis.data.cells import Cells
from sweep.analysis.report import contents
from sweep.analysis.report.failures import _cause, failure_table
from tests.sweep.analysis.cubes import make_cube
from tests.sweep.helpers import cli, study, write
from tests.sweep.lab import own_study


@pytest.mark.slow
def test_variants_measures_and_the_study_reach_the_report_of_a_zip(requests):
    made = own_study(paired=["spread"], measures=["mine.py:density", "conditions"])
    sweep.run(made, "out.zarr")
    cli("export", "out.zarr", "-o", "out.zip")
    assert cli("report", "out.zip", "-o", "out.html").exit_code == 0
    page = Path("out.html").read_text()
    assert {*re.findall(r'alt="(.*?)"', page)} >= {
        "greedy against threshold",
        "greedy by restarts and threshold",
        "Error against time",
        "Distribution of density",
        "Distribution of tries",
        "Own measures along spread",
    }
    assert "between values of spread" in page
    assert "Guarantees, and the worst ratios seen" in page
    assert "restarts = 2, 10; threshold = 0.1, 0.3; 2 repeats" in page
    assert tomllib.loads(unescape(re.search(r"<pre>(.*?)</pre>", page, re.S)[1])) == made.to_dict()


@pytest.mark.slow
def test_measures_reach_every_export(requests):
    cube = sweep.run(own_study(), "out.zarr")
    for name in ("out.csv", "out.parquet", "out.nc"):
        assert cli("export", "out.zarr", "-o", name).exit_code == 0
    again = sweep.open_cube("out.nc").sweep.to_table()
    for rows in (pd.read_csv("out.csv"), pd.read_parquet("out.parquet"), again):
        assert rows["tries"].sum() == cube.tries.sum() > 0
        assert rows["density"].mean() == pytest.approx(float(cube.density.mean()))


@pytest.mark.slow
def test_a_selection_lists_its_own_failures_with_their_causes(requests):
    write("mine.py", "def bad(instance):\n    print('hello')\n    raise KeyError(instance.clients)")
    cube = sweep.run(study({"clients": [10, 12]}, algorithms=["jv", "mine.py:bad"]), "out.zarr")
    ((where, run, _, message),) = failure_table(Cells(cube.sel(clients=12, replicate=[1]))).rows
    assert {"clients=12", "replicate=1"} <= {*where.split()}
    assert (run, message) == ("bad", "KeyError: 12")
    assert cli("report", "out.zarr", "-o", "out.html").exit_code == 0
    page = Path("out.html").read_text()
    assert "KeyError: 12" in page
    assert "Traceback" not in page and str(Path(sweep.__file__).parent) not in page


def test_the_bare_traceback_of_an_older_cube_is_cut_to_its_cause():
    heading = 'Traceback (most recent call last):\n  File "/home/mine.py", line 1\n'
    assert _cause(f"{heading}KeyError: 1\n\n{heading}ValueError: 2\nhello") == "ValueError: 2"


def test_zipped_axes_give_one_figure_and_a_measure_with_no_value_gives_none():
    cube = make_cube({"clients": [10, 20], "facilities": [1, 2]})
    cube = cube.assign(moves=cube.cost).where(cube.clients == 10 * cube.facilities)
    pictures = contents.pictures(contents.sections(Cells(cube.isel(algorithm=[]))))
    assert [each.name for each in pictures] == [
        "time-against-size",
        "cost-plane",
        "along-clients",
        "solution-shape",
    ]
