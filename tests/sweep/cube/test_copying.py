"""An export or a merge is right or absent, whatever happens while it is written."""

import asyncio
import errno
import itertools
import os
import signal
import stat
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep import exporting
from sweep.cube.pinned import PinnedStore
from sweep.cube.reading import netcdf
from sweep.cube.writing.writer import Writer
from tasks.evaluation.protocol import Status
from tests.sweep.helpers import assert_same, cli, refusal, started, study

COMMANDS = [
    ("export", "copy.zip"),
    ("export", "copy.zarr"),
    ("export", "copy.nc"),
    ("export", "copy.csv"),
    ("merge", "copy.zarr"),
]
STUDY = study(algorithms="jv", replicates=8)


def killed_sweep(monkeypatch):
    """A cube with all its runs pending, as a sweep that has just begun leaves it."""
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "add", lambda *arguments: 1 / 0)
        patch.setattr("sweep.provenance.now", lambda: None)
        with pytest.raises(ZeroDivisionError):
            sweep.run(STUDY, "out.zarr")


def costs_of_done_runs(name):
    if name.endswith(".csv"):
        return pd.read_csv(name).query("run_status == 'done'").cost.to_numpy()
    cube = sweep.open_cube(name)
    return cube.cost.values[cube.run_status.values == Status.DONE]


def before_first_read(monkeypatch, folder, action):
    """Act once, just before a chunk of the array `folder` is first read from out.zarr."""
    waiting = [action]

    def act(store, key):
        if waiting and store.root.name == "out.zarr" and key.startswith(f"{folder}/c."):
            waiting.pop()()

    get, get_sync = PinnedStore.get, PinnedStore.get_sync

    async def watched(store, key, *rest, **keywords):
        await asyncio.to_thread(act, store, key)
        return await get(store, key, *rest, **keywords)

    def watched_sync(store, key, **keywords):
        act(store, key)
        return get_sync(store, key, **keywords)

    monkeypatch.setattr(PinnedStore, "get", watched)
    monkeypatch.setattr(PinnedStore, "get_sync", watched_sync)
    return waiting


@pytest.mark.slow
@pytest.mark.parametrize(("command", "name"), COMMANDS)
def test_results_that_arrive_meanwhile_are_copied_whole(requests, monkeypatch, command, name):
    sweep.run(STUDY, "finished.zarr")
    killed_sweep(monkeypatch)

    def results_arrive():
        for file in Path("finished.zarr").glob("*/c.*"):
            Path("out.zarr", *file.parts[1:]).write_bytes(file.read_bytes())

    waiting = before_first_read(monkeypatch, "run_status", results_arrive)
    assert cli(command, "out.zarr", "-o", name).exit_code == 0
    costs = costs_of_done_runs(name)
    assert (waiting, len(costs), np.isnan(costs).any()) == ([], 8, False)


@pytest.mark.slow
@pytest.mark.parametrize(("command", "name"), COMMANDS)
def test_results_that_are_erased_meanwhile_are_not_done(requests, monkeypatch, command, name):
    from sweep.driver.preparing import prepare
    from sweep.planning.experiment import Experiment
    from sweep.planning.plan import Plan

    sweep.run(STUDY, "out.zarr")
    plan = Plan(Experiment(STUDY), Path("out.zarr").absolute(), redo=["jv"])
    waiting = before_first_read(monkeypatch, "cost", lambda: prepare(plan))
    result = cli(command, "out.zarr", "-o", name)
    assert (waiting, result.exit_code, len(costs_of_done_runs(name))) == ([], 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["copy.zip", "copy.zarr", "copy.nc", "copy.csv"])
def test_sigterm_leaves_nothing_and_the_same_command_works_again(requests, here, monkeypatch, name):
    sweep.run(STUDY, "out.zarr")
    before_first_read(monkeypatch, "cost", lambda: os.kill(os.getpid(), signal.SIGTERM))
    assert cli("export", "out.zarr", "-o", name).exit_code == 130
    assert [path.name for path in here.iterdir()] == ["out.zarr"]
    assert cli("export", "out.zarr", "-o", name).exit_code == 0
    assert len(costs_of_done_runs(name)) == 8


@pytest.mark.slow
def test_a_netcdf_export_past_the_limit_on_files_is_refused_in_one_line(requests, here):
    import resource

    sweep.run(STUDY, "out.zarr")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    with started("export", "out.zarr", "-o", "x.nc", preexec_fn=limit, env=quiet) as process:
        _, errors = process.communicate(timeout=600)
    assert (process.returncode, errors) == (2, "Error: x.nc: cannot be written: File too large.\n")
    assert [path.name for path in here.iterdir()] == ["out.zarr"]


@pytest.mark.slow
def test_a_disk_may_fill_at_any_write_of_a_netcdf_export(requests, here, monkeypatch):
    sweep.run(STUDY, "out.zarr")
    pwrite = os.pwrite
    for allowed in (3**power - 1 for power in itertools.count()):
        writes = itertools.count()

        def filling(*arguments, writes=writes, allowed=allowed):
            if next(writes) >= allowed:
                raise OSError(errno.ENOSPC, "No space left on device")
            return pwrite(*arguments)

        monkeypatch.setattr(netcdf.os, "pwrite", filling)
        result = cli("export", "out.zarr", "-o", "x.nc")
        if result.exit_code == 0:
            break
        assert result.stderr == "Error: x.nc: cannot be written: No space left on device.\n"
        assert not Path("x.nc").exists()
    assert allowed > 10
    assert_same("x.nc", "out.zarr")


@pytest.mark.slow
def test_a_netcdf_export_reads_only_the_stored_chunks(requests, monkeypatch, small_blocks):
    sides = [10, 20, 30, 40]
    grid = {"side": sides, "max_opening_cost": sides, "zip": ["side", "max_opening_cost"]}
    cube = sweep.run(study(grid, algorithms="jv", replicates=5), "out.zarr")
    read, get = [], PinnedStore.get

    async def counted(store, key, *rest, **keywords):
        read.append(key)
        return await get(store, key, *rest, **keywords)

    monkeypatch.setattr("sweep.cube.reading.reader._MOST_CELLS_WITHOUT_DASK", 1)
    monkeypatch.setattr(PinnedStore, "get", counted)
    exporting.export("out.zarr", "out.nc")
    assert len([key for key in read if key.startswith("cost/c.")]) == 4
    assert_same("out.nc", cube)


@pytest.mark.slow
def test_exports_and_urls_merge_like_folders(requests):
    import fsspec

    for number, target in enumerate(["memory://bucket/a.zarr", "b.zip", "c.nc"], 1):
        sweep.run(STUDY, f"part-{number}", part=(number, 3))
        cli("export", f"part-{number}", "-o", target)
    sweep.run(study(seed=2), "other")
    try:
        merged = sweep.merge(["memory://bucket/a.zarr", "b.zip", "c.nc"], "merged")
        message = refusal("merge", "memory://bucket/a.zarr", "other", "-o", "mixed")
    finally:
        fsspec.filesystem("memory").store.clear()
    assert_same(merged, sweep.run(STUDY, "whole"))
    assert "memory://bucket/a.zarr and " in message


@pytest.mark.slow
@pytest.mark.parametrize(("folders", "files"), [(0o700, 0o600), (0o2775, 0o664)])
def test_a_rewritten_cube_keeps_its_permissions(requests, folders, files):
    def modes():
        paths = [Path("out.zarr"), *Path("out.zarr").rglob("*")]
        return {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in paths}

    sweep.run(study(), "out.zarr")
    for path in Path("out.zarr"), *Path("out.zarr").rglob("*"):
        path.chmod(folders if path.is_dir() else files)
    sweep.drop("out.zarr", algorithm="ss")
    assert modes() == {(True, folders), (False, files)}
    sweep.run(study(replicates=3), "out.zarr")
    assert modes() == {(True, folders), (False, files)}
