import pytest

import tasks
from benchmarks.public import FOLDER, TOLERANCE, listed

pytestmark = pytest.mark.skipif(
    not (FOLDER / "values.csv").exists(), reason="the public instance files are not here"
)


def test_every_core_file_is_proven_at_its_published_value():
    results = [(name, value, tasks.solve(instance)) for name, value, instance in listed("core")]
    assert results
    for name, value, result in results:
        assert (name, result.status) == (name, "optimal")
        assert result.cost == pytest.approx(value, abs=TOLERANCE), name


def test_on_hard_files_the_published_value_lies_between_bound_and_cost():
    for name, value, instance in listed("hard"):
        result = tasks.solve(instance, time_limit=0.2)
        assert result.lower_bound - TOLERANCE <= value <= result.cost + TOLERANCE, name
