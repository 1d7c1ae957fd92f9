"""A user's algorithm may start a process pool, however it is named and the pool is started."""

import subprocess
import sys

import pytest

import sweep
from tests.sweep.helpers import write

HELPER = """
import functools

class Score:
    def __init__(self, value):
        self.value = value

@functools.cache
def score(facility):
    return Score(facility) if facility <= 2 else score(0)
"""

SCRIPT = """
import multiprocessing
import sys

import tasks
from helper import Score, score

OFFSET = 0

def set_offset(offset):
    global OFFSET
    OFFSET = offset

def shifted(facility):
    return facility + OFFSET

def parallel(instance, method="fork"):
    with multiprocessing.get_context(method).Pool(1, set_offset, [10]) as pool:
        scores = pool.map(score, range(instance.facilities))
        assert all(isinstance(each, Score) for each in scores)
        best = max(range(instance.facilities), key=lambda facility: scores[facility].value)
        yield tasks.Solution([best], measures={"shifted": pool.apply(shifted, [best])})

if __name__ == "__main__":
    import sweep

    name = parallel if sys.argv[1] == "itself" else "lab/mine.py:parallel"
    algorithms = {"name": name, "method": ["fork", "forkserver", "spawn"]}
    grid = {"clients": 6, "facilities": 6, "max_requirement": 1}
    study = sweep.Study(grid=grid, algorithms=algorithms, time_limit="5m")
    sweep.run(study, "out.zarr", workers=1, progress=False)
"""


@pytest.mark.slow
@pytest.mark.parametrize("given", ["itself", "by name"])
def test_functions_classes_and_an_initializer_reach_every_kind_of_pool(here, given):
    write("lab/helper.py", HELPER)
    write("lab/mine.py", SCRIPT)
    subprocess.run([sys.executable, "lab/mine.py", given], check=True)
    assert sweep.open_cube("out.zarr").shifted.values.ravel().tolist() == [12, 12, 12]
