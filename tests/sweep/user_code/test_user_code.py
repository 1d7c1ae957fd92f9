"""Users' own algorithms."""

import pickle
import shutil
import subprocess
import sys
from hashlib import sha256
from importlib import import_module
from pathlib import Path

import cloudpickle
import pytest

import sweep
from sweep import user_code
from tasks import InputError
from tests.sweep.helpers import (
    ALL_OPEN,
    assert_same,
    cli,
    refusal,
    results,
    study,
    write,
    write_study,
)

RUN = ["run", "study.toml", "-o", "out.zarr"]


def digest(given):
    return user_code.pack(given, Path.cwd())[0].digest


def notebook(text, cell=1):
    names = {"__name__": "__main__"}
    exec(compile("\n" * cell + text, f"<cell {cell}>", "exec"), names)
    return names["mine"]


def test_an_algorithm_gets_what_it_asks_for_and_is_labelled_by_its_name(requests):
    def asks(instance, relaxation, step, rng):
        extra = rng.permutation(instance.facilities)[: int(step)]
        return sorted({*relaxation.y.nonzero()[0], *extra})

    write("lab/mine.py", ALL_OPEN)
    asking = study(algorithms=[asks, "lab/mine.py:all_open"], steps=[0, 8])
    cube = sweep.run(asking, "out.zarr")
    assert cube.algorithm.values.tolist() == ["all_open", "asks"]
    assert cube.uses_step.values.tolist() == cube.uses_relaxation.values.tolist() == [False, True]
    assert (cube.opened.sel(step=8) == 8).all()
    assert (cube.opened.sel(algorithm="asks", step=0) < 8).all()


def test_files_modules_and_functions_reach_a_worker_that_lacks_their_source(here, monkeypatch):
    write("code/limits.py", "import threading\nLOCK = threading.Lock()\ndef most(n): return n + 1")
    write("code/tasks.py", "def by_file(instance):\n    import limits\n    return limits.most(1)")
    write("code/lab/__init__.py", "")
    write("code/lab/base.py", "def twice(n): return 2 * n")
    write("code/lab/main.py", "from .base import twice\ndef by_module(instance): return twice(2)")
    write("code/loose/one.py", "def by_folder(instance): return 5")
    monkeypatch.syspath_prepend(here / "code")
    names = ["code/tasks.py:by_file", "lab.main:by_module", "loose.one:by_folder"]
    packed = [user_code.pack(name, here)[0] for name in names]
    assert not {"lab", "limits"} & sys.modules.keys()
    packed.append(user_code.pack(import_module("lab.main").by_module, here)[0])
    packed.append(user_code.pack(notebook("K = 7\ndef mine(instance): return K"), here)[0])
    for name in ("lab", "lab.base", "lab.main"):
        del sys.modules[name]
    shutil.rmtree("code")
    program = "import pickle, sys; print([p.load()(None) for p in pickle.load(sys.stdin.buffer)])"
    output = subprocess.check_output(
        [sys.executable, "-c", program], input=cloudpickle.dumps(packed)
    )
    assert output == b"[2, 4, 5, 4, 7]\n"


@pytest.mark.slow
def test_a_script_with_no_main_guard_runs_its_own_function(here):
    script = f"import sweep\n{ALL_OPEN}\n"
    script += "cube = sweep.run(sweep.Study(algorithms=[all_open]), 'out.zarr', workers=1)\n"
    script += "print(cube.opened.item())"
    assert subprocess.check_output([sys.executable, write("script.py", script)]) == b"50.0\n"


@pytest.mark.slow
def test_after_an_edit_the_run_stops_and_redo_replaces_every_old_result(requests):
    write("mine.py", ALL_OPEN)
    write_study("algorithms = ['ss', 'mine.py:all_open']", "clients = [10, 12]")
    cli(*RUN)
    write("mine.py", "def all_open(instance, step):\n    return range(3)")
    before = results("out.zarr")
    assert "--redo all_open" in refusal(*RUN)
    assert_same("out.zarr", before)

    requests.clear()
    write_study("algorithms = ['ss', 'mine.py:all_open']", "clients = 10", name="narrow.toml")
    assert cli("run", "narrow.toml", "-o", "out.zarr", "--redo", "all_open").exit_code == 0
    redone = results("out.zarr").sel(algorithm="all_open").squeeze()
    assert redone.run_status.values.tolist() == [2, 1]
    assert redone.opened.fillna(-1).values.tolist() == [3, -1]
    assert cli(*RUN).exit_code == 0
    assert [(each.solve, each.runs) for each in requests] == [(False, (("all_open", 1),))] * 2
    assert_same("out.zarr", sweep.run("study.toml", "fresh.zarr"))


def test_the_hash_of_a_file_follows_all_that_the_algorithm_can_reach(here):
    text = "import aid\nK = 1\ndef helper(): return K\ndef mine(instance): return helper()\n"
    write("aid.py", "A = 1")
    write("mine.py", text)
    first = digest("mine.py:mine")
    write("mine.py", text + "\n\ndef second(instance): return 2\n")
    assert digest("mine.py:mine") == first
    for old, new in (
        ("K = 1", "K = 2"),
        ("return K", "return -K"),
        ("return helper", "return -helper"),
    ):
        write("mine.py", text.replace(old, new))
        assert digest("mine.py:mine") != first
    write("mine.py", text)
    write("aid.py", "A = 2")
    assert digest("mine.py:mine") != first


CELL = """
import dataclasses, numpy as np
from numpy.random import rand
WEIGHTS, WORDS = np.array([1.0, 2.0]), {"a", "b", "c"}
@dataclasses.dataclass
class Settings:
    depth: int = 3
    def deeper(self): return self.depth + 4
SETTINGS = Settings(5)
def helper(n): return n and helper(n - 6)
def make(k):
    def mine(instance, spare=7): return helper(k), WEIGHTS, WORDS, SETTINGS, rand, [8 for _ in ""]
    return mine
mine = make(9)
"""


@pytest.mark.slow
def test_the_hash_of_a_function_follows_what_it_uses_but_not_its_cell_or_session():
    first = digest(notebook(CELL))
    assert digest(notebook(CELL + "UNUSED = 1", cell=9)) == first
    annotated = "class Plain:\n    depth: int = 3\ndef mine(instance): return Plain.depth\n"
    assert digest(notebook(annotated + "Plain.__annotations__")) == digest(notebook(annotated))
    assert digest(notebook(annotated.replace("int", "str"))) != digest(notebook(annotated))
    attribute = "def mine(instance): return instance.facilities\n"
    assert digest(notebook(attribute)) == digest(notebook(attribute + "facilities = [1]"))
    for number in "23456789":
        assert digest(notebook(CELL.replace(number, "11"))) != first
    program = f"{CELL}\nfrom sweep import user_code\nprint(user_code.pack(mine, None)[0].digest)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == first


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine.py:f", "def f(instance)\n", "mine.py, line 1: SyntaxError"),
        ("mine.py:f", "\nimport numpyy\n", "mine.py, line 2: ModuleNotFoundError"),
        ("mine.py:f", "import sys; sys.exit(1)", "SystemExit"),
        ("mine.py:gredy", "def greedy(instance): pass", "Did you mean 'greedy'?"),
        ("mine.py:f", "def f(instance, steps): pass", "cannot be called as an algorithm"),
        ("mine.py:f", "import sweep; sweep.run('study.toml', 'out.zarr')", "the sweep again"),
        ("mien.py:f", "", "there is no file"),
        ("mien:f", "", "There is no module 'mien'"),
        ("mine.part:f", "", "cannot be loaded"),
        ("mine.py", "", '"file.py:function"'),
    ],
)
def test_a_mistake_in_an_algorithm_is_refused_before_any_work(here, name, text, message):
    write("mine.py", text)
    write_study(f"algorithms = ['{name}']")
    assert message in refusal(*RUN)
    assert not Path("out.zarr").exists()


def test_a_function_that_cannot_travel_is_refused(here):
    with pytest.raises(InputError, match="no name"):
        study(algorithms=[lambda instance: []])
    locked = notebook("import threading\nL = threading.Lock()\ndef mine(instance): return L")
    with pytest.raises(InputError, match="cannot be sent to workers"):
        sweep.run(study(algorithms=[locked]), "out.zarr")
    assert pickle.loads(cloudpickle.dumps(write)) is write  # cloudpickle is left as it was


def test_an_import_that_fails_only_on_a_worker_fails_only_that_algorithm(requests):
    write(
        "mine.py",
        "import threading\nassert threading.current_thread() is threading.main_thread()" + ALL_OPEN,
    )
    cube = sweep.run(study(algorithms=["ss", "mine.py:all_open"], replicates=1), "out.zarr")
    assert cube.run_status.squeeze().values.tolist() == [4, 2]
    assert "AssertionError" in cli("status", "out.zarr").stdout


def test_two_versions_keep_their_own_modules_of_one_name(requests):
    for name, count in ("old", 5), ("new", 8):
        write(f"{name}/aid.py", f"K = {count}")
        write(f"{name}/alg.py", f"def {name}(instance):\n    import aid\n    return range(aid.K)")
    cube = sweep.run(study(algorithms=["old/alg.py:old", "new/alg.py:new"]), "out.zarr")
    assert (cube.opened.sel(algorithm="old") == 5).all()
    assert (cube.opened.sel(algorithm="new") == 8).all()


def test_an_edit_to_a_module_reached_through_sys_path_is_noticed(here, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    write("far/distant.py", "K = 5")
    text = "import sys\nsys.path.insert(0, 'far')\nimport distant\n"
    write("near/mine.py", text + "def mine(instance): return distant.K")
    first = digest("near/mine.py:mine")
    write("far/distant.py", "K = 8")
    assert digest("near/mine.py:mine") != first
    assert user_code.pack("near/mine.py:mine", here)[0].load()(None) == 8
    del sys.modules["distant"]


def test_a_compiled_package_is_imported_and_not_sent(here):
    assert user_code.pack("numpy:flatnonzero", here)[0].load()([0, 7]).tolist() == [1]


def test_the_hash_of_a_file_ignores_what_only_other_functions_use(here):
    text = '"""See other."""\nfrom math import pi\ndef mine(instance): return pi\n'
    write("mine.py", text)
    first = digest("mine.py:mine")
    more = "import functools\nK = 3\n@functools.cache\ndef other(n): return K  # mine\n"
    write("mine.py", text + more + "if __name__ == '__main__':\n    other(1)")
    assert digest("mine.py:mine") == first
    write("mine.py", text + more + "pi = other(1)")
    assert digest("mine.py:mine") != first


def test_the_hash_in_a_released_cube_is_still_recognised(here):
    write("mine.py", "K = 1  # one\n\ndef mine(instance): return [K]\n")
    released = sha256(b"K = 1  # one\ndef mine(instance): return [K]").hexdigest()
    packed, _ = user_code.pack("mine.py:mine", here)
    assert packed.is_unchanged(released)
    assert not packed.is_unchanged(released[::-1])


@pytest.mark.parametrize("name", ["tasks.py", "clusters/__init__.py"])
def test_a_namesake_of_our_packages_is_named_and_not_run(here, name):
    write(name, "raise SystemExit(7)")
    done = subprocess.run([sys.executable, "-c", "import sweep"], capture_output=True, text=True)
    assert f"{here / name.partition('/')[0]} hides the package" in done.stderr


def test_the_advice_for_a_tasks_py_that_must_keep_its_name_works(here):
    write("tasks.py", "raise SystemExit(7)")
    write("script.py", "import sweep")
    refused = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert "start Python with -P" in refused.stderr
    subprocess.run([sys.executable, "-P", "script.py"], check=True)


def test_a_folder_named_like_one_of_our_packages_is_reached_by_its_path(here):
    write("tasks/mine.py", "def mine(instance): return [3]")
    with pytest.raises(InputError, match=r'give the path: "tasks/mine\.py:function"'):
        user_code.pack("tasks.mine:mine", here)
    assert user_code.pack("tasks/mine.py:mine", here)[1](None) == [3]


def test_a_module_that_a_function_imports_as_it_runs_travels_and_is_watched(here):
    mine = notebook("def mine(instance):\n    from kit import aid\n    return aid.K")
    write("kit/__init__.py", "")
    write("kit/aid.py", "K = 1")
    packed, _ = user_code.pack(mine, here)
    write("kit/aid.py", "K = 2")
    assert not user_code.pack(mine, here)[0].is_unchanged(packed.digest)
    shutil.rmtree("kit")
    assert packed.load()(None) == 1


@pytest.mark.slow
def test_a_released_cube_never_mixes_in_runs_that_are_now_told_their_limit(requests):
    write("mine.py", "def capped(instance, time_limit=3): return range(8)")
    sweep.run(study(algorithms="mine.py:capped"), "out.zarr")
    sweep.run(larger := study(algorithms="mine.py:capped", replicates=3), "out.zarr")
    shutil.rmtree("out.zarr/notes/code")  # as the release left it
    with pytest.raises(InputError, match="--redo capped"):
        sweep.run(larger, "out.zarr")
