from contextlib import nullcontext

import pytest

import clusters
from tests.sweep.helpers import channel


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def requests(here, monkeypatch):
    """Solve on one thread of the test's own process, which saves a second for each sweep.

    The list gains each request that the solver gets.
    """
    import tasks.evaluation.evaluate

    made, evaluate = [], tasks.evaluation.evaluate.evaluate

    def recording(instance, request, *rest):
        made.append(request)
        return evaluate(instance, request, *rest)

    def call(function, *args, on_message, on_tick=None):
        return function(channel(on_message), *args)

    monkeypatch.setattr(tasks.evaluation.evaluate, "evaluate", recording)
    monkeypatch.setattr(clusters.isolation, "call", call)
    monkeypatch.setattr(clusters.isolation, "warmed", lambda *args: nullcontext())
    monkeypatch.setattr("clusters.config.allowance.usable_cores", lambda: 1)
    return made


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a small cube has many blocks, some of them at its edges."""
    monkeypatch.setattr("sweep.cube.format.layout._BLOCK_INSTANCES", 5)
