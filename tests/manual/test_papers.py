"""The two examples of docs/papers.md, followed as a reader would follow them."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.manual.pages import examples
from tests.sweep.helpers import cli, refusal, write

PAGE = "docs/papers.md"
DOCUMENT = (
    r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
)

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(commands):
    for line in commands.splitlines():
        command, _, output = line.partition(" > ")
        result = cli(*shlex.split(command)[1:])
        assert result.exit_code == 0, result.output
        if output:
            Path(output).write_text(result.stdout, encoding="utf-8")


def test_a_heuristic_gets_its_table_and_is_compared_with_its_next_version():
    first, second, _ = examples(PAGE, "python")
    before, after = examples(PAGE, "sh")
    write("heuristic.toml", *examples(PAGE, "toml"))
    write("mine.py", first)
    follow(before)
    assert "best & mean & worst & hits & sec." in Path("table.tex").read_text()
    old = sweep.open_cube("heuristic.zarr").sweep.per_instance().xs("greedy", level="algorithm")

    write("mine.py", second)
    assert "--keep-as greedy_v1" in refusal("run", "heuristic.toml", "-o", "heuristic.zarr")
    follow(after)
    cube = sweep.open_cube("heuristic.zarr")
    assert cube.sweep.per_instance().xs("greedy_v1", level="algorithm").equals(old)
    costs = cube.sweep.unstack().cost.sel(algorithm="greedy_v1")
    assert old["worst"].tolist() == costs.max("repeat").values.ravel().tolist()
    assert cube.sweep.compare("greedy", "greedy_v1")["wins"].item() == 6

    if shutil.which("pdflatex"):
        write("page.tex", DOCUMENT)
        log = subprocess.check_output(["pdflatex", "-halt-on-error", "page"], text=True)
        assert "Overfull" not in log


def test_the_optimum_is_drawn_with_and_without_failures():
    write("script.py", examples(PAGE, "python")[-1])
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert Path("failures.png").read_bytes().startswith(b"\x89PNG")
    cube = sweep.open_cube("failures.zarr").squeeze()
    safe = cube.sel(failure_probability=0)
    np.testing.assert_allclose(safe.optimum_without_failures, safe.optimum)
    # No solution is cheaper without failures than the one that was made for that case.
    assert (cube.optimum_without_failures >= safe.optimum * (1 - 1e-9)).all()
