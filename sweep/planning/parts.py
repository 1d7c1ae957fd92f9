"""Dividing a study into disjoint parts of about equal work, for separate drivers."""

import re
from typing import NamedTuple, Self

import numpy as np

from sweep.planning.experiment import Experiment
from tasks.arrays import Ints
from tasks.errors import InputError
from tasks.families import Family

_MOST_PARTS = 100_000
_FIXED_WEIGHT = 3000
"""Even the least instance takes about as long as this many further pairs do."""


class Part(NamedTuple):
    """Which part of a study to run, as in `--part 3/16`."""

    number: int  # from 1
    of: int

    @classmethod
    def parse(cls, given: object) -> Self:
        """From "3/16" or (3, 16)."""
        text = "/".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
        match = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]) <= _MOST_PARTS:
            raise InputError(
                f"There is no part {given!r}. Write it as 3/16, or (3, 16) in Python. Parts count "
                f"from 1, and there can be {_MOST_PARTS:,}."
            )
        return cls(int(match[1]), int(match[2]))


class Replicates(NamedTuple):
    """The replicates to run at each point of a grid: first, first + stride, and so on."""

    first: Ints
    stride: Ints


def weight(family: Family) -> int:
    """A guess at the relative cost of an instance."""
    return family.pairs + _FIXED_WEIGHT


class _PointWork(NamedTuple):
    """What dealing needs to know of a point. Sorting these puts the heaviest last."""

    weight: int
    hash: int
    """Tells the point from the others, and shuffles those of one weight."""
    is_fixed: bool

    @classmethod
    def of(cls, experiment: Experiment, family: Family) -> Self:
        return cls(weight(experiment.family(family.point())), family.point_hash, family.is_fixed)


def allot(experiment: Experiment, part: Part | None) -> list[Replicates]:
    """For each grid, the replicates in a part. They depend on the study's points alone.

    Each point's replicates are dealt out in turn, so every part gets its share of the hard points,
    whichever those are. What is left over goes to the parts that have least so far.
    """
    grids = experiment.grids
    if part is None:
        sizes = [len(grid.columns.codes) for grid in grids]
        return [Replicates(np.zeros(size, np.int64), np.ones(size, np.int64)) for size in sizes]
    points = [[_PointWork.of(experiment, family) for family in grid.points()] for grid in grids]
    replicates: dict[_PointWork, int] = {}
    for grid, own in zip(grids, points, strict=True):
        replicates |= {point: max(grid.replicates, replicates.get(point, 0)) for point in own}
    first_and_stride = _deal(replicates, part)
    return [Replicates(*np.array([first_and_stride[point] for point in own]).T) for own in points]


def _deal(replicates: dict[_PointWork, int], part: Part) -> dict[_PointWork, tuple[int, int]]:
    """For each point, the first replicate that falls to the part, and the stride to its next."""
    load = np.zeros(part.of)
    dealt = {}
    for point, count in sorted(replicates.items(), reverse=True):
        least_loaded = load.argsort(kind="stable")
        turn = int((least_loaded == part.number - 1).argmax())
        if point.is_fixed:  # its copies stay together, to be solved once
            load[least_loaded[0]] += point.weight * count
            dealt[point] = (0 if turn == 0 else count), 1  # starting at `count` gives none
        else:
            load[least_loaded[: count % part.of]] += point.weight
            dealt[point] = turn, part.of
    return dealt
