"""The optima of the parts that have been proven. The same parts recur all over a tree."""

from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from typing import NamedTuple

from tasks.arrays import Mask
from tasks.exact.problem import Problem

_MOST_REMEMBERED = 20_000
"""With this many parts remembered, all are forgotten, which bounds the memory."""


class PartResult(NamedTuple):
    """The best bound and solution of one part so far."""

    bound: float
    is_open: Mask
    proven: bool = False
    rests_on_mip: bool = False


def digest(problem: Problem) -> bytes:
    """All 256 bits of a hash, since two parts with the same digest would share one proof."""
    state = sha256()
    for array in *problem.ranked, problem.fixed:
        state.update(len(array).to_bytes(8) + array.tobytes())
    return state.digest()


class SolvedParts:
    """Remembers proven parts by their digest, for all the searches of one solve."""

    def __init__(self) -> None:
        self._results: dict[bytes, PartResult] = {}
        self._held_back: list[tuple[bytes, PartResult]] | None = None

    def get(self, key: bytes) -> PartResult | None:
        return self._results.get(key)

    def add(self, key: bytes, result: PartResult) -> None:
        if self._held_back is not None:
            self._held_back.append((key, result))
            return
        if len(self._results) >= _MOST_REMEMBERED:
            self._results.clear()
        self._results[key] = result

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Hold back what is added in the block, so that no thread depends on another's speed."""
        held_back: list[tuple[bytes, PartResult]] = []
        self._held_back = held_back
        try:
            yield
        finally:
            self._held_back = None
        held_back.sort(key=lambda each: (each[0], each[1].bound, each[1].is_open.tobytes()))
        for key, result in held_back:
            self.add(key, result)
