"""Python's and NumPy's global random generators, from which users' code may draw."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


def seed_globals(seed: Any) -> None:
    """Make code repeat its results even if it draws from the global generators, numba's too."""
    number = hash(seed if isinstance(seed, int) else tuple(seed)) % 2**32
    random.seed(number)
    np.random.seed(number)
    from tasks.families.seeding_numba import seed_numba  # which a driver must not load

    seed_numba(number)


@contextmanager
def globals_restored() -> Iterator[None]:
    """Restore the global generators afterwards, so that the block can seed them harmlessly."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
