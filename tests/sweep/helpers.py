"""Small studies, the command line, and comparing cubes."""

import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import xarray as xr
from click.testing import CliRunner

import sweep
from clusters.isolation.memory import MemoryUse
from sweep.cli import main
from sweep.cube.format.variables import is_ours
from tasks import clock

PROGRAM = str(Path(sys.executable).with_name("sweep"))
TIMINGS = ["lp_seconds", "exact_seconds", "task_seconds", "seconds", "best_seconds"]
CIRCUMSTANCES = ["worker", "run_worker", "peak_memory", "cpu_seconds"]
SMALL = {"clients": 12, "facilities": 8, "max_requirement": 2}

ALL_OPEN = """
def all_open(instance):
    return range(instance.facilities)
"""


def study(grid=None, **keys):
    return sweep.Study(grid=SMALL | (grid or {}), **{"replicates": 2} | keys)


def write(name, text):
    file = Path(name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(textwrap.dedent(text))
    return file


def write_study(keys="", grid="", name="study.toml"):
    small = "".join(f"{key} = {value}\n" for key, value in SMALL.items() if key not in grid)
    return write(name, f"{textwrap.dedent(keys)}\n[grid]\n{small}{grid}\n")


def cli(*arguments):
    """The command, in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def refusal(*arguments):
    """The message of a command that must be refused."""
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "Traceback" not in result.stderr
    return result.stderr


@contextmanager
def started(*arguments, program=(PROGRAM,), **options):
    """The command, in a process of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*program, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def results(cube):
    """A cube or its path, in memory, without what differs between equal sweeps."""
    cube = cube if isinstance(cube, xr.Dataset) else sweep.open_cube(cube)
    circumstances = [
        name for name in CIRCUMSTANCES if name in cube and is_ours(name, cube[name].attrs)
    ]
    return cube.drop_vars(TIMINGS + circumstances, errors="ignore").drop_attrs(deep=False).load()


def assert_same(first, second):
    xr.testing.assert_identical(results(first), results(second))


def snapshot(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def channel(send=lambda message: None, limit=lambda seconds: None):
    """A subprocess's line to its caller, for work that is done in the test's own process."""
    output = SimpleNamespace(clear=lambda: None, after=lambda message: message)
    return SimpleNamespace(
        send=send,
        limit=limit,
        output=output,
        awake=lambda: clock.monotonic(),
        count_processor_time=lambda: None,
        received=list,
        memory_use=lambda: MemoryUse(0, 0),
    )
