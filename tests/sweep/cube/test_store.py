import errno
import json
import os
import subprocess
from pathlib import Path

import pytest

import sweep
from sweep.cube.format.layout import CubeLayout, Traits
from sweep.cube.format.variables import VARIABLES
from sweep.cube.storage.notes import Note, append_notes, read_notes
from tasks.families import FAMILIES
from tests.sweep.helpers import (
    PROGRAM,
    assert_same,
    cli,
    refusal,
    results,
    snapshot,
    study,
    write,
    write_study,
)


@pytest.mark.parametrize(
    "shape", [(1, 10**6), (100, 10**4), (1000, 1000), (122, 8197), (10**5, 10)]
)
def test_a_million_instances_need_under_5000_files(shape):
    algorithms = dict.fromkeys("abcde", Traits(True, True))
    axes = {"clients": tuple(range(shape[0]))}
    layout = CubeLayout(FAMILIES["square"], axes, shape[1], algorithms, (1.0, 2.0, 3.0))
    across, down = (-(-size // length) for size, length in zip(shape, layout.chunks, strict=True))
    assert across * down * len(VARIABLES) < 4900


def test_a_large_cube_opens_as_dask_arrays(requests, monkeypatch):
    small = sweep.run(study(), "out.zarr")
    monkeypatch.setattr("sweep.cube.reading.reader._MOST_CELLS_WITHOUT_DASK", 1)
    large = sweep.open_cube("out.zarr")
    assert small.error.chunks is None
    assert large.error.chunks
    assert_same(large, small)


def test_a_newer_format_is_refused_by_every_command(requests):
    sweep.run(study(), "out.zarr")
    root = json.loads(Path("out.zarr/zarr.json").read_text())
    root["attributes"] = {"format_version": 5}
    write("out.zarr/zarr.json", json.dumps(root))
    for command in (["run", "demo", "-o"], ["status"], ["show"], ["instance", "-o", "i.csv"]):
        assert "has format_version 5" in refusal(*command, "out.zarr")


def test_a_missing_or_damaged_cube_gets_a_message(requests):
    assert "There is no cube" in refusal("status", "out.zarr")
    sweep.run(study(), "out.zarr")
    next(Path("out.zarr/status").glob("c.*")).write_bytes(b"rubbish")
    assert "is damaged" in refusal("status", "out.zarr")


def test_a_reader_mends_a_swap_that_was_cut_short(requests):
    before = results(sweep.run(study(), "out.zarr"))
    Path("out.zarr").rename(".out.zarr.old")
    write(".out.zarr.new/zarr.json", "{}")
    assert_same("out.zarr", before)
    assert os.listdir() == ["out.zarr"]  # noqa: PTH208


def test_a_note_cut_short_spoils_no_other(tmp_path):
    first, second = (Note({"clients": 5}, [n], "ss", None, "line\nline") for n in (1, 2))
    append_notes(tmp_path, [first, second])
    file = tmp_path / "notes" / "messages.jsonl"
    file.write_bytes(file.read_bytes()[:-9])
    append_notes(tmp_path, [second])
    assert list(read_notes(tmp_path)) == [first, second]


@pytest.mark.parametrize("full_at", [".out.zarr.new/cost/c.", "out.zarr/optimum/c."])
@pytest.mark.slow
def test_a_full_disk_gets_a_message_and_leaves_the_cube_readable(requests, monkeypatch, full_at):
    def open_until_full(file, mode="r", *rest, **options):
        if "w" in mode and full_at in str(file):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(file, mode, *rest, **options)

    before, real = results(sweep.run(study(), "out.zarr")), Path.open
    write_study("replicates = 4")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_until_full)
        assert "No space left on device" in refusal("run", "study.toml", "-o", "out.zarr")
    assert_same(results("out.zarr").isel(replicate=[0, 1]), before)
    assert not snapshot(".out.zarr.new")
    assert cli("run", "study.toml", "-o", "out.zarr").exit_code == 0
    assert_same("out.zarr", sweep.run("study.toml", "fresh.zarr"))


@pytest.mark.slow
def test_a_really_full_disk_does_the_same(here):
    private = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    Path("disk").mkdir()
    mount = "mount -t tmpfs -o size=340k tmpfs disk"
    try:
        subprocess.run([*private, mount], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("a small file system cannot be mounted here")
    write_study("replicates = 3000\nalgorithms = 'ss'")
    script = f'{mount}; "$0" run study.toml -o disk/out --workers 1; echo $?; cp -r disk/out copy'
    done = subprocess.run([*private, script, PROGRAM], capture_output=True, text=True)
    assert done.stdout == "2\n"
    assert "No space left on device" in done.stderr
    assert "Traceback" not in done.stderr
    cube = results("copy")
    assert (cube.status == 1).any()
    assert (cube.optimum.notnull() | (cube.status == 1)).all()
