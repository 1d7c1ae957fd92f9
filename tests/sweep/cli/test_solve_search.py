"""`sweep solve` and the search: its threads, its statistics, and Ctrl-C."""

import json
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner

from clusters.config import allowance
from sweep.cli import main
from sweep.cli.answer import watching
from tasks.formats import write_instance
from tests.tasks.cases import triangle

IN_NATIVE_CODE = """
import ctypes, signal, sys
from sweep.cli.answer import watching
from sweep.status_line import status_line

with status_line() as line, watching._ctrl_c_ends_the_time(line):
    lock = ctypes.create_string_buffer(256)
    ctypes.CDLL(None).pthread_mutex_lock(lock)
    print("solving", flush=True)
    ctypes.CDLL(None).pthread_mutex_lock(lock)  # which never returns, signal or no signal
"""


@pytest.fixture
def solve(tmp_path):
    """Runs the command on an instance that needs a search."""
    write_instance(triangle().replace(opening_cost=[4, 4, 5]), tmp_path / "triangle.csv")

    def run(*flags, exit_code=0):
        outcome = CliRunner().invoke(main, ["solve", str(tmp_path / "triangle.csv"), *flags])
        assert outcome.exit_code == exit_code, outcome.output
        return outcome

    return run


@pytest.mark.parametrize(
    ("cores", "flags", "threads"), [(3, [], 3), (128, [], 8), (2, ["--threads", "32"], 32)]
)
def test_the_threads_are_the_usable_cores_up_to_8(cores, flags, threads, solve, monkeypatch):
    asked, plain = [], watching.solve_reporting
    monkeypatch.setattr(allowance, "cores", lambda: cores)
    monkeypatch.setattr(
        watching, "solve_reporting", lambda *a, **k: asked.append(k["settings"]) or plain(*a, **k)
    )
    solve(*flags)
    assert [settings.threads for settings in asked] == [threads]


def test_no_threads_at_all_are_refused(solve):
    assert "threads must be a whole number from 1" in solve("--threads", "0", exit_code=2).output


def test_verbose_prints_the_steps_but_not_into_json(solve):
    assert "Bound raised by" not in solve().output
    assert "\ntree  " in solve("--verbose").stdout
    beside_json = solve("--verbose", "--json")
    assert json.loads(beside_json.stdout)["cost"] == 8
    assert "\ntree  " in beside_json.stderr
    assert "\nmax_open = 2\n" in solve("--verbose", "--max-open", "1..2").stdout


def test_the_answer_says_when_it_rests_on_the_mip_solver(solve):
    assert "MIP solver" not in solve().stdout
    assert "rests on the MIP solver's word" in solve("--proof", "mip").stdout
    assert json.loads(solve("--proof", "mip", "--json").stdout)["rests_on_mip"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It blocks in a mutex of glibc.")
def test_a_second_ctrl_c_quits_even_inside_native_code():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", IN_NATIVE_CODE], **pipes) as process:
        try:
            assert process.stdout.readline() == "solving\n"
            process.send_signal(signal.SIGINT)
            assert "Ctrl-C again quits" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert process.wait() in (130, -signal.SIGINT)  # the second if it had not yet blocked
        finally:
            process.kill()
