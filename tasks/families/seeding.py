"""Python's and NumPy's global random generators, from which users' code may draw."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np


def seed_globals(seed: Any) -> None:
    """Make code repeat its results even if it draws from the global generators, numba's too."""
    number = hash(seed if isinstance(seed, int) else tuple(seed)) % 2**32
    _seed(number)
    _numba_seeder()(number)


def _seed(number: int) -> None:
    random.seed(number)
    np.random.seed(number)


@cache
def _numba_seeder() -> Callable[[int], None]:
    """numba keeps generators of its own, which only compiled code can seed."""
    from tasks.compiled import kernel  # A driver must not load numba.

    return kernel(_seed)


@contextmanager
def globals_restored() -> Iterator[None]:
    """Restore the global generators afterwards, so that the block can seed them harmlessly."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
