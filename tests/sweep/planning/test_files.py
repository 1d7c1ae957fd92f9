"""The `files` family."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sweep
import tasks
from tasks.families.files import Content
from tasks.formats.packing import unpacked
from tests.sweep.helpers import cli, refusal, write

TOWN = "site,opening_cost,a,b\nnorth,10,1,5\nsouth,4,6,2\neast,9,3,3\n"
PORT = "site,opening_cost,x\npier,2,1\nquay,3,1\n"
RUN = ["run", "work/study.toml", "-o", "work/out.zarr"]


@pytest.fixture(autouse=True)
def work(here):
    write("work/data/town.csv", TOWN)
    write("work/data/port.csv", PORT)


def write_files_study(grid, keys=""):
    return write("work/study.toml", f"family = 'files'\n{keys}\n[grid]\n{grid}")


def test_globs_are_relative_to_the_study_and_each_file_keeps_its_requirements(requests):
    cube = sweep.run(write_files_study("file = ['data/*.csv', './data/port.csv']"), "out.zarr")
    assert cube.file.values.tolist() == ["data/port.csv", "data/town.csv"]
    assert cube.optimum.squeeze().values.tolist() == [2 + 1, 4 + 6 + 2]


@pytest.mark.slow
def test_each_replicate_draws_requirements_and_replays_with_the_files_gone(requests):
    file = write_files_study("file = 'data/town.csv'\nmax_requirement = 3", "replicates = 12")
    cube = sweep.run(file, "out.zarr")
    shutil.rmtree("work")
    instances = [sweep.load_instance("out.zarr", replicate=number) for number in range(12)]
    assert {int(r) for each in instances for r in each.requirement} == {1, 2, 3}
    assert instances[0].facility_names == ("north", "south", "east")
    assert [tasks.solve(each).cost for each in instances] == cube.optimum.squeeze().values.tolist()


@pytest.mark.slow
def test_a_cube_resumes_after_its_folder_has_moved(requests):
    write_files_study("file = 'data/*.csv'\nmax_requirement = 2")
    cli(*RUN)
    write_files_study("file = 'data/*.csv'\nmax_requirement = 2", "replicates = 2")
    Path("work").rename("moved")
    assert (sweep.run("moved/study.toml", "moved/out.zarr").status == 2).all()
    assert len(requests) == 4


def test_a_changed_cost_is_noticed_but_saving_the_file_anew_is_no_change(requests):
    write_files_study("file = 'data/*.csv'")
    cli(*RUN)
    Path("work/data/town.csv").write_bytes(TOWN.replace("\n", "\r\n").encode("utf-16"))
    assert "nothing to do" in cli(*RUN).stdout
    write("work/data/town.csv", TOWN.replace("10", "11"))
    assert "data/town.csv has changed" in refusal(*RUN)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("", "needs paths or globs"),
        ("file = 3", "a path or a glob"),
        ("file = 'data/*.txt'", "No file matches 'data/*.txt'"),
        ("file = '~no-such-user/x'", "No file matches"),
        ("file = 'data'", "write 'data/*'"),
        ("file = 'data/*'\nmax_requirement = 3", "a client of data/port.csv can use only 2"),
        ("file = 'data/*'\nmin_requirement = 2", "needs a max_requirement"),
        ("file = 'data/*'\nradius = 1", "no facility covers the client 'b' within 1"),
        ("file = 'data/*'\nmax_requirement = 2\nmax_open = 1", "but max_open is 1"),
        ("file = 'bad.csv'", "bad.csv, line 3"),
    ],
)
def test_a_mistake_is_refused_before_any_work(grid, message):
    write("work/bad.csv", TOWN.replace("6", "-6"))
    write_files_study(grid)
    assert message in refusal(*RUN)
    assert not Path("work/out.zarr").exists()


def test_packing_keeps_forbidden_pairs_points_data_and_leases():
    mapped = tasks.Instance(
        [1, 2],
        [[1.5], [np.inf]],
        facility_points=[[0, 1], [2, 3]],
        geographic=True,
        data={"hint": [1, 0], "trust": 0.5},
    )
    leased = tasks.LeasingInstance([[1]], [(0, 0, 2, 5.0)], [[1, 1]], client_names=["007"])
    copy, lease = (unpacked(Content.of(each).data).instance for each in (mapped, leased))
    assert (copy.fingerprint, lease.fingerprint) == (mapped.fingerprint, leased.fingerprint)
    assert (copy.facility_points.tolist(), copy.geographic) == ([[0, 1], [2, 3]], True)
    assert lease.customer_names == ("007",)


@pytest.mark.slow
def test_replicates_that_are_mere_copies_are_solved_once(requests):
    write_files_study("file = 'data/*.csv'", "replicates = 20")
    assert "copies of one instance" in cli(*RUN).stderr
    write_files_study("file = 'data/*.csv'", "replicates = 30")
    cli(*RUN)
    assert sum(request.solve for request in requests) == 2
    cube = sweep.open_cube("work/out.zarr")
    assert (cube.optimum.T == [2 + 1, 4 + 6 + 2]).all()
    assert (cube.run_status == 2).all()
    assert cube.error.notnull().all()


@pytest.mark.slow
def test_the_table_read_gives_every_file_its_options(requests):
    write("work/bare.csv", "site,a,b\nnorth,1,5\nsouth,6,2\n")
    write_files_study("file = 'bare.csv'")
    assert "key under [read]" in cli(*RUN).stderr
    write_files_study("file = 'bare.csv'\n[read]\nopening-cost = 10\nrequirement = 2")
    assert sweep.run("work/study.toml", "out.zarr").optimum.item() == 10 + 10 + 1 + 5 + 6 + 2
    write_files_study("file = 'bare.csv'\n[read]\nopening_cots = 10")
    assert "Did you mean 'opening_cost'?" in refusal(*RUN)


def test_each_file_can_have_its_own_table_of_clients(requests):
    for name, x in (("a", 3), ("b.1", 7)):
        write(f"work/sites/{name}.csv", "name,x,y,opening_cost\nNorth,0,0,10\nSouth,50,0,10\n")
        write(f"work/{name}-towns.csv", f"name,x,y\nBakery,{x},0\nClinic,0,0\n")
    Path("work/sites/a.csv").rename("work/sites/a.csv.gz")
    file = write_files_study("file = 'sites/*'\n[read]\nclients = '{stem}-towns.csv'")
    assert sweep.run(file, "out.zarr").optimum.squeeze().values.tolist() == [10 + 3, 10 + 7]


def test_opening_cost_is_an_axis_for_the_facilities_that_lack_one(requests):
    write("work/bare.csv", "site,a,b\nnorth,2,9\nsouth,9,1\n")
    write("work/partly.csv", "site,opening_cost,a,b\nnorth,,2,9\nsouth,50,9,1\n")
    write_files_study("file = ['bare.csv', 'partly.csv']\nopening_cost = [1, 100]")
    assert "no opening costs" not in cli(*RUN).stderr
    assert sweep.open_cube("work/out.zarr").optimum.squeeze().values.tolist() == [
        [5, 110],
        [12, 60],
    ]
    Path("work/partly.csv").unlink()
    again = sweep.load_instance("work/out.zarr", file="partly.csv", opening_cost=100)
    assert again.opening_cost.tolist() == [100, 50]


@pytest.mark.slow
def test_a_cube_of_files_gains_the_models_axes(requests):
    write("work/far.csv", "site,opening_cost,a,b\nnorth,1,1,9\nsouth,1,9,1\ndemand,,10,1\n")
    keys = "algorithms = ['local']"
    sweep.run(write_files_study("file = 'far.csv'", keys), "out.zarr")
    file = write_files_study("file = 'far.csv'\nmax_open = 1\npenalty = [4, 100]", keys)
    cube = sweep.run(file, "out.zarr")
    assert cube.optimum.sel(max_open=1, penalty=[4, 100]).values.ravel().tolist() == [15, 20]
    assert sweep.load_instance("out.zarr", max_open=1, penalty=4).penalty.tolist() == [40, 4]
    assert sweep.load_instance("out.zarr").penalty is None


def test_a_p_median_file_keeps_its_p_until_an_axis_takes_its_place(requests):
    write("work/path.txt", "3 2 1\n1 2 4\n2 3 5\n")
    grids = [
        {"file": "work/path.txt"} | axes for axes in ({}, {"max_open": 2}, {"opening_cost": 1})
    ]
    sweep.run(sweep.Study(family="files", grid=grids, algorithms=["local"]), "out.zarr")
    points = {}, {"max_open": 2}, {"opening_cost": 1}
    assert [sweep.load_instance("out.zarr", **point).max_open for point in points] == [1, 2, None]


def test_skip_invalid_drops_the_files_that_are_too_small(requests):
    write_files_study("file = 'data/*'\nmax_requirement = 3\nskip_invalid = true")
    assert "skipped 1 of 2 points" in cli(*RUN).stderr
    assert sweep.open_cube("work/out.zarr").file.values.tolist() == ["data/town.csv"]


ZONES = "site,fixed,a,b,c\nwest,5,1,4,9\neast,7,12,3,2\ndemand,,0.1,20,30\n"
ROADS = "from,to,km\na,b,2\nb,c,2\nc,d,5\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "read"),
    [
        (ZONES, {}),
        (ZONES, {"unweighted": True}),
        (ZONES, {"radius": 2, "penalty": 0.2}),
        ("site,client,cost,demand\nA,a,1,3\nA,b,4,5\nB,b,2,5\n", {}),
        ("x,y,demand\n0,0,1\n3,0,2\n7,0,4\n", {"failure_probability": 0.5}),
        (ROADS, {"pairs": "network", "radius": 1}),
    ],
)
def test_the_radius_and_the_limit_are_axes_that_act_as_the_flags(text, read, requests):
    file = str(write("work/in.csv", text))
    grids = [{"file": file, "radius": [3, 4]} | axes for axes in ({}, {"max_open": 1})]
    cube = sweep.run(
        sweep.Study(family="files", grid=grids, read=read, algorithms=["local"]), "out.zarr"
    )
    for point in ({"radius": 3}, {"radius": 4}, {"radius": 3, "max_open": 1}):
        flagged = tasks.read_instance(file, **read | point)
        assert sweep.load_instance("out.zarr", **point).fingerprint == flagged.fingerprint
    assert cube.optimum.sel(point).item() == tasks.solve(flagged).cost


def test_an_infinite_limit_under_a_radius_asks_for_the_cheapest_cover(requests):
    write("work/zones.csv", ZONES)
    file = write_files_study(
        "file = 'zones.csv'\nradius = 4\nmax_open = [1, inf]", "algorithms = []"
    )
    assert sweep.run(file, "out.zarr").optimum.values.ravel().tolist() == [0.1, 12]


@pytest.mark.slow
def test_under_read_a_range_of_limits_is_an_axis(requests):
    write("work/covers.csv", "site,fixed,a,b,c\nwest,5,1,0,0\neast,7,0,1,0\ndemand,,1,20,300\n")
    file = write_files_study("file = 'covers.csv'\n[read]\nformat = 'cover'\nmax_open = '1..2'")
    cube = sweep.run(file, "out.zarr")
    assert cube.optimum.sel(max_open=[1, 2]).values.ravel().tolist() == [301, 300]
    write_files_study("file = 'covers.csv'\n[read]\nformat = 'cover'")
    assert "no facility covers the client 'c'" in refusal(*RUN)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", ["radius = 5", "radius = 4\npenalty = 1", "radius = 4\nunweighted = true"]
)
def test_another_question_under_read_is_noticed_but_a_new_axis_is_welcome(change, requests):
    write("work/zones.csv", ZONES)
    keys = "algorithms = ['local']"
    sweep.run(write_files_study("file = 'zones.csv'\n[read]\nradius = 4", keys), "work/out.zarr")
    file = write_files_study("file = 'zones.csv'\nmax_open = 1\n[read]\nradius = 4", keys)
    assert sorted(sweep.run(file, "work/out.zarr").optimum.values.ravel()) == [0.1, 12]
    write_files_study(f"file = 'zones.csv'\n[read]\n{change}", keys)
    assert "zones.csv has changed" in refusal(*RUN)


def test_an_opening_cost_axis_replaces_the_costs_of_a_file_that_has_them_all(requests):
    cube = sweep.run(
        write_files_study("file = 'data/town.csv'\nopening_cost = [0, 50]"), "out.zarr"
    )
    assert cube.optimum.values.ravel().tolist() == [3, 56]


def radius(instance):
    return 7.0


@pytest.mark.slow
def test_a_measure_called_radius_keeps_its_meaning(requests):
    study = sweep.Study(family="files", grid={"file": "work/data/town.csv"}, measures=[radius])
    assert sweep.run(study, "out.zarr").radius.item() == 7
    assert sweep.run(study, "out.zarr").radius.item() == 7
    assert sweep.load_instance("out.zarr").service_cost.max() == 6
