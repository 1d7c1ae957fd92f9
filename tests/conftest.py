import os

import pytest

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def compiled_kernels(request):
    """On a cold cache one process compiles, while another gets on with the tests of `clusters`."""
    if not request.node.nodeid.startswith("tests/clusters/"):
        from tasks.evaluation.warm import warm_up

        warm_up("highs")


@pytest.fixture(autouse=True)
def time_to_print_a_stack(monkeypatch):
    """On a busy machine, a subprocess past its limit may be slow to say where it was."""
    monkeypatch.setattr("clusters.isolation.process.STACK_SECONDS", 300)
