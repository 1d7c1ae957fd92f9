"""Workers are vetted by the code that they run, and by no other."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest

import sweep
from sweep import provenance
from tests.sweep.helpers import study

ROOT = Path(sweep.__file__).parents[1]
CHECKOUT = {
    "sweep/worker/solver.py": "def work():\n    from sweep.cube import records\n    return 1",
    "sweep/cube/__init__.py": "",
    "sweep/cube/records.py": "if TYPE_CHECKING:\n    import sweep.analysis.figures",
    "sweep/analysis/figures.py": "",
    "tasks/algorithms/jv.py": "STEP = 1",
    "tasks/formats/orlib.py": "",
}


@pytest.mark.parametrize(
    ("file", "text", "counts"),
    [
        ("sweep/analysis/figures.py", "COLOUR = 'red'", False),
        ("tasks/formats/orlib.py", "COLUMNS = 2", False),
        ("tasks/algorithms/jv.py", '"""A docstring."""\r\n\r\nSTEP = (1)  # a comment', False),
        ("tasks/algorithms/jv.py", "STEP = 2", True),
        ("tasks/algorithms/new.py", "", True),
        ("sweep/cube/records.py", "COLUMNS = 2", True),
        ("sweep/cube/__init__.py", "COLUMNS = 2", True),
    ],
)
def test_only_a_change_to_what_workers_run_counts(tmp_path, file, text, counts):
    digests = set()
    for files in (CHECKOUT, {file: text}):
        for name, source in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(source)
        digests.add(provenance.code_digest(tmp_path))
    assert len(digests) == 1 + counts


def test_threads_that_ask_at_once_read_the_code_once(monkeypatch):
    readings = []
    monkeypatch.setattr(provenance, "_identity", cache(provenance._identity.__wrapped__))
    monkeypatch.setattr(provenance, "code_digest", lambda root: readings.append(time.sleep(0.05)))
    with ThreadPoolExecutor(4) as threads:
        for _ in range(4):
            threads.submit(provenance.identity)
    assert len(readings) == 1


@pytest.mark.slow
def test_all_that_a_solver_process_loads_is_vetted(here):
    def note_modules(instance):
        import sys

        (here / "modules").write_text(" ".join(sys.modules))
        return range(instance.facilities)

    sweep.run(study(algorithms=["ss", "jv", "local", note_modules]), "out.zarr", workers=1)
    loaded = (here / "modules").read_text().split()
    ours = {name for name in loaded if name.partition(".")[0] in provenance.PACKAGES}
    vetted = provenance.worker_modules(ROOT).keys()
    assert "tasks.algorithms.jv" in ours
    never_called = {"clusters.connection", "clusters.pool.pool"}
    for_old_pickles = {"tasks.pairs", "tasks.ranked"}  # which `tasks` makes, and which have no file
    assert ours - vetted == never_called | for_old_pickles
    assert not [name for name in vetted if name.startswith(("sweep.analysis", "sweep.cli"))]


def test_a_parse_that_another_thread_has_upset_is_repeated(monkeypatch):
    def upset_once(source):
        monkeypatch.undo()
        raise SystemError("AST constructor recursion depth mismatch")

    monkeypatch.setattr(provenance.ast, "parse", upset_once)
    assert len(provenance._parse(b"x = 1").body) == 1
