import pytest

from tasks.exact.search.heuristics.polish import Polisher


@pytest.fixture
def no_local_search(monkeypatch):
    """So that only the proof itself can find the optimum."""
    monkeypatch.setattr(Polisher, "search", lambda self, start=None: None)
    monkeypatch.setattr(Polisher, "is_due", lambda self, tree_work: False)
    monkeypatch.setattr(Polisher, "finish", lambda self: None)
