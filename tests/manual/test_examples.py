"""The Python examples of the README and the manual run as a reader would run them.

A new page or example needs no entry here. The examples of a page run in order, as one script, in a
copy of `examples/`.
"""

import shutil
import subprocess
import sys

import pytest

from tests.manual.pages import PAGES, ROOT, examples
from tests.sweep.helpers import cli, write, write_study

TESTED_ELSEWHERE = {
    "docs/tutorial.md",  # tests/test_paper.py
    "docs/papers.md",  # test_papers.py
    "docs/studies.md",  # tests/sweep/driver/test_run.py
    "docs/own-code.md",  # the same
    "docs/clusters.md",  # Its examples name a reader's hosts. tests/clusters follows their recipes.
}
WITH_PYTHON = [page for page in PAGES if examples(page, "python") and page not in TESTED_ELSEWHERE]


def run_the_demo():
    assert cli("run", "demo", "-o", "demo.zarr", "--workers", 1).exit_code == 0


def run_one_replicate_of_reliability():
    write("one.toml", cli("studies", "reliability").output.replace("= 20\n", "= 1\n"))
    assert cli("run", "one.toml", "-o", "reliability.zarr", "--workers", 1).exit_code == 0


def run_a_study_with_greedy():
    """The page on running speaks of a reader's own study, whose algorithm is called `greedy`."""
    write("mine.py", "def greedy(instance):\n    return range(instance.facilities)\n")
    keys = 'algorithms = ["mine.py:greedy"]\nreplicates = 4\nkeep_solutions = true'
    write_study(keys, "clients = [20, 50]")
    assert cli("run", "study.toml", "-o", "out.zarr", "--workers", 1).exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("page", WITH_PYTHON)
def test_the_examples_of_a_page_run_in_order_without_a_warning(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    script = "\n".join(examples(page, "python"))
    if "demo.zarr" in script:
        run_the_demo()
    if "reliability.zarr" in script:
        run_one_replicate_of_reliability()
    if page == "docs/running.md":
        run_a_study_with_greedy()
    (tmp_path / "script.py").write_text(script, encoding="utf-8")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
