import os
import signal

import pytest

# Test processes run side by side, and BLAS threads would only fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's `&` makes a process and its children ignore Ctrl-C, which some tests send.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
# `nohup` does the same for the signal of a closed terminal.
if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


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
