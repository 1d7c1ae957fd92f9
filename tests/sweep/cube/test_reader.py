"""Whatever xarray saves from a cube opens again, from wherever it has travelled."""

import asyncio
import pickle
import re
import shutil
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from distributed import Client
from zarr.core.buffer import default_buffer_prototype

import sweep
from sweep.cube.locations import read_note
from sweep.cube.pinned import CubeReplaced, PinnedStore
from tasks.errors import InputError
from tests.sweep.helpers import assert_same, cli, refusal, snapshot, study, write

pytestmark = pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
slow = partial(pytest.param, marks=pytest.mark.slow)


@pytest.fixture
def cube(requests):
    write("mine.py", "def broken(instance):\n    raise ValueError('no idea')\n")
    made = study(
        {"clients": [10, 12], "geometry": ["euclidean", "redrawn"]},
        algorithms=["jv", "ss", "mine.py:broken"],
        steps=[1, 5],
        replicates=3,
        keep_solutions=True,
    )
    return sweep.run(made, "out.zarr")


@pytest.fixture
def memory():
    yield "memory://bucket"
    fsspec.filesystem("memory").store.clear()


class Handler(SimpleHTTPRequestHandler):
    """As a bucket serves files: with no index pages, and with ranges if the server has them."""

    def list_directory(self, path):
        self.send_error(404)

    def do_GET(self):
        self.server.asked.append(self.path)
        file = Path(self.translate_path(self.path))
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if self.server.broken:
            self.send_error(503)
        elif span and self.server.ranges and file.is_file():
            content = file.read_bytes()[int(span[1]) : int(span[2]) + 1]
            self.send_response(206)
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(content)
        else:
            super().do_GET()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def web(here):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=here)) as server:
        server.socket.listen(128)
        server.asked, server.ranges, server.broken = [], True, False
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


SELECTIONS = {
    "one step": lambda cube: cube.sel(step=1),
    "some replicates": lambda cube: cube.sel(replicate=[1, 2]),
    "one cell": lambda cube: cube.isel(dict.fromkeys(cube.dims, 0)),
    "masked": lambda cube: cube.where(cube.cost > cube.cost.median()),
    "joined": lambda cube: xr.concat([cube, cube], pd.Index(["a", "b"], name="machine")),
    "no attributes": lambda cube: cube.drop_attrs(),
}


@pytest.mark.parametrize("name", ["one step", *map(slow, list(SELECTIONS)[1:])])
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::xarray.SerializationWarning")
@pytest.mark.slow
def test_a_saved_selection_is_the_selection_in_memory(name, cube):
    chosen = SELECTIONS[name](cube)
    chosen.to_zarr("3.zarr")
    chosen.to_zarr("2.zarr", zarr_format=2, consolidated=False)
    assert cli("export", "3.zarr", "-o", "3.nc").exit_code == 0
    assert cli("export", "2.zarr", "-o", "2.zip").exit_code == 0
    for path in ("3.zarr", "2.zarr", "3.nc", "2.zip"):
        saved = sweep.open_cube(path)
        xr.testing.assert_equal(saved, chosen)
        pd.testing.assert_frame_equal(saved.sweep.summary(), chosen.sweep.summary())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["one step", "one cell", "masked", "joined", "no attributes"])
def test_a_saved_selection_is_reported_and_exported(name, cube):
    chosen = SELECTIONS[name](cube.sel(geometry=["redrawn"], clients=[10]))
    chosen.to_zarr("chosen.zarr")
    assert cli("report", "chosen.zarr", "-o", "page.html").exit_code == 0
    assert '<td class="key">broken' in Path("page.html").read_text()
    assert cli("export", "chosen.zarr", "-o", "rows.csv").exit_code == 0
    assert len(pd.read_csv("rows.csv")) == len(chosen.sweep.to_table())


def test_a_missing_variable_has_its_fill_value_and_an_unlisted_one_is_found(cube):
    cube.drop_vars(["rounds", "lp_seconds"]).to_zarr("less.zarr")
    cube[["cost"]].rename(cost="mine").to_zarr("less.zarr", mode="a", consolidated=False)
    found = sweep.open_cube("less.zarr")
    assert (found.rounds.dims, found.lp_seconds.dims) == (cube.rounds.dims, cube.lp_seconds.dims)
    assert found.rounds.count() == found.lp_seconds.count() == 0
    np.testing.assert_array_equal(found.mine, cube.cost)


@pytest.mark.slow
def test_a_cube_travels_whole_through_a_zip_and_a_bucket(cube, memory):
    places = ["out.zarr", "out.zip", f"{memory}/cube", f"{memory}/cube.zip", "back.zarr"]
    for source, target in pairwise(places):
        assert cli("export", source, "-o", target).exit_code == 0
    where = {"clients": 10, "geometry": "redrawn", "replicate": 1}
    kept = sweep.load_solution("out.zarr", **where)
    for place in places[1:3]:
        assert_same(place, cube)
        assert b"no idea" in read_note(place, "messages.jsonl")
        found = sweep.load_solution(place, **where)
        assert list(found.open) == list(kept.open) != []
        assert list(map(list, found.assignment)) == list(map(list, kept.assignment))
    assert sorted(snapshot("back.zarr").values()) == sorted(snapshot("out.zarr").values())
    counted = cli("status", "out.zarr").stdout
    assert cli("status", "out.zip").stdout == counted.replace("out.zarr", "out.zip")
    assert "is not empty" in refusal("export", "out.zarr", "-o", f"{memory}/cube")
    assert "overwrite the input" in refusal("export", "out.zip", "-o", "out.zip")


@pytest.mark.slow
def test_a_zip_made_by_any_tool_opens_and_ours_opens_without_us(cube):
    shutil.make_archive("folder", "zip", ".", "out.zarr")
    assert_same(pickle.loads(pickle.dumps(sweep.open_cube("folder.zip"))), cube)
    cli("export", "folder.zip", "-o", "ours.zip")
    with zarr.storage.ZipStore("ours.zip") as store:
        assert_same(xr.open_zarr(store, chunks=None), cube)
    shutil.copytree("out.zarr", "both/a.zarr")
    shutil.copytree("out.zarr", "both/b.zarr")
    shutil.make_archive("both", "zip", "both")
    with pytest.raises(InputError, match="several cubes") as refused:
        sweep.open_cube("both.zip")
    assert_same(str(refused.value).split()[-1], cube)


@pytest.mark.slow
@pytest.mark.parametrize("ranges", [True, False])
def test_every_form_opens_from_a_web_server(cube, web, ranges):
    web.ranges = ranges
    for name in ("out.zip", "out.nc"):
        cli("export", "out.zarr", "-o", name)
    for name in ("out.zarr", "out.zarr/", "out.zip", "out.zip?download=1", "out.nc"):
        xr.testing.assert_equal(sweep.open_cube(f"{web.url}/{name}"), cube)
    assert cli("export", f"{web.url}/out.zarr", "-o", "fetched.zip").exit_code == 0
    assert_same("fetched.zip", cube)
    assert b"no idea" in read_note("fetched.zip", "messages.jsonl")


@pytest.mark.slow
def test_a_url_is_read_lazily_and_a_failing_server_never_passes_for_gaps(cube, web):
    remote = sweep.open_cube(f"{web.url}/out.zarr")
    assert not [path for path in web.asked if "/cost/" in path]
    xr.testing.assert_equal(remote.cost, cube.cost)
    assert not [path for path in web.asked if "/error/" in path]
    web.broken = True
    with pytest.raises(InputError, match=r"Cannot read .*503"):
        remote.error.load()
    assert "503" in refusal("report", f"{web.url}/out.zarr", "-o", "page.html")
    web.broken = False
    assert "no cube at" in refusal("report", f"{web.url}/absent.zarr", "-o", "page.html")
    assert "Cannot write" in refusal("export", "out.zarr", "-o", f"{web.url}/new.zarr")
    cube.to_zarr("bare.zarr", consolidated=False)
    assert "cannot be listed" in refusal("export", f"{web.url}/bare.zarr", "-o", "rows.csv")


def test_what_is_no_cube_is_refused_with_the_cause(here, memory, monkeypatch):
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("readme.txt", "hello")
    Path("cut.zip").write_bytes(Path("other.zip").read_bytes()[:30])
    xr.Dataset({"rain": ("day", [1.0])}).to_zarr("weather.zarr")
    monkeypatch.setitem(sys.modules, "s3fs", None)  # absent, even where it is installed
    for path, cause in {
        "other.zip": "something other than a cube",
        "weather.zarr": "something other than a cube",
        write("rows.csv", "a,b"): "something other than a cube",
        "cut.zip": "cut short",
        f"{memory}/absent": "no cube at",
        "memry://cube": "Did you mean 'memory'",
        "s3://bucket/cube": "pip install s3fs",
    }.items():
        with pytest.raises(InputError, match=cause):
            sweep.open_cube(path)


def test_no_way_of_reading_passes_a_replaced_cube(cube, here):
    store, prototype = PinnedStore(here / "out.zarr"), default_buffer_prototype()
    Path("out.zarr").rename("old.zarr")
    shutil.copytree("old.zarr", "out.zarr")
    for read in (
        lambda: store.get_sync("zarr.json"),
        lambda: asyncio.run(store.get("zarr.json", prototype)),
        lambda: asyncio.run(store.get_partial_values(prototype, [("zarr.json", None)])),
        store.names,
    ):
        with pytest.raises(CubeReplaced):
            read()


@pytest.mark.slow
def test_a_large_cube_is_read_here_if_the_workers_have_no_such_disk(cube, monkeypatch):
    def lose_the_disk():
        PinnedStore.__setstate__ = lambda self, state: vars(self).update(
            state, root=state["root"] / "absent"
        )

    monkeypatch.setattr("sweep.cube.reading.reader._MOST_CELLS_WITHOUT_DASK", 1)
    mean, earlier = float(cube.cost.mean()), sweep.open_cube("out.zarr")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=1, threads_per_worker=1, **options) as client:
        assert sweep.open_cube("out.zarr").cost.chunks
        client.run(lose_the_disk)
        assert float(sweep.open_cube("out.zarr").cost.mean()) == mean
        pd.testing.assert_frame_equal(earlier.sweep.summary(), cube.sweep.summary())
        with pytest.raises(InputError, match=r"worker on .* cannot see"):
            earlier.cost.mean().compute()
