"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk.

    A kernel may call only kernels of its own file: numba renews a cached function when that file
    changes, and would keep stale copies of any others.
    """
    return cast(Function, njit(cache=True, error_model="numpy")(function))
