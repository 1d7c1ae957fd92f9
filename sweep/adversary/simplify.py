"""Making a bad instance easy to follow on paper: fewer facilities and clients, rounder numbers."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from sweep.adversary.candidate import Candidate, SearchSpace
from sweep.adversary.judge import Judge
from tasks.arrays import Floats

_SAMPLES = 16
_ROUND = np.array([10, 100, 1000])
_UNITS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)


def choose(space: SearchSpace, judge: Judge, rng: Generator, candidates: list[Candidate]) -> None:
    """Report the one of these that is worst on closer inspection."""
    best = 0.0
    for candidate in candidates:
        ratio, _ = judge.confirm(candidate, 3 * _SAMPLES, best)
        if ratio > best:
            best = ratio
            judge.monitor.found(ratio, candidate)
        if judge.monitor.is_over():
            break


def simplify(
    space: SearchSpace, judge: Judge, rng: Generator, candidate: Candidate, floor: float
) -> None:
    """Report simpler and simpler candidates whose ratio is at least `floor`, until none is left."""
    changes = [_smaller, _in_round_units, _scaled_down, _tidier]
    refused: set[bytes] = set()
    settled = 0  # how many kinds of change in a row have brought nothing
    while settled < len(changes):
        for costs, requirement in changes[0](candidate, rng):
            if judge.monitor.is_over():
                return
            simpler = space.nearest(costs, requirement)
            key = b"".join(part.tobytes() for part in simpler)
            if complexity(simpler) >= complexity(candidate) or key in refused:
                continue
            ratio, tie_free = judge.confirm(simpler, _SAMPLES, floor)
            if ratio >= floor and tie_free:
                candidate = simpler
                judge.monitor.found(ratio, candidate)
                settled = 0
                break
            refused.add(key)
        else:
            settled += 1
            changes.append(changes.pop(0))


def complexity(candidate: Candidate) -> tuple[int, int, float]:
    """A key that sorts simpler candidates first: by size, then requirements, then numbers."""
    return (
        candidate.costs.size,
        int(candidate.requirement.sum()),
        float(_awkwardness(candidate.costs).sum()),
    )


def _awkwardness(numbers: Floats) -> Floats:
    """About the bits that it takes to remember each: few for 2, 300 or 301, and many for 347."""
    lead = np.rint(numbers[..., None] / _ROUND)
    rest = abs(numbers[..., None] - lead * _ROUND)
    bits: Floats = (np.log2(1 + lead) + 1.5 * np.log2(1 + rest)).min(axis=-1)
    return bits + np.log2(1 + numbers)


def _smaller(candidate: Candidate, rng: Generator) -> Iterator[Candidate]:
    """Drop a client, drop a facility, or lower requirements."""
    costs, requirement = candidate
    for j in rng.permutation(len(requirement)) if len(requirement) > 1 else ():
        yield Candidate(np.delete(costs, 1 + j, axis=1), np.delete(requirement, j))
    for i in rng.permutation(len(costs)) if len(costs) > 1 else ():
        yield Candidate(np.delete(costs, i, axis=0), requirement)
        yield Candidate(np.delete(costs, i, axis=0), requirement - 1)
    yield Candidate(costs, requirement - 1)
    for lowered in np.eye(len(requirement), dtype=np.int64):
        yield Candidate(costs, requirement - lowered)


def _in_round_units(candidate: Candidate, rng: Generator) -> Iterator[Candidate]:
    """Restate the costs in a round unit, in place of one that they seem to share.

    Worst costs tend to be a few units each, plus a remainder that settles the ties.
    """
    costs, requirement = candidate
    for old_unit in _likely_units(costs):
        multiples = np.rint(costs / old_unit)
        remainders = costs - multiples * old_unit
        for new_unit in _UNITS:
            for factor in (0, new_unit / old_unit, np.sqrt(new_unit / old_unit), 1):
                yield Candidate(multiples * new_unit + remainders * factor, requirement)


def _scaled_down(candidate: Candidate, rng: Generator) -> Iterator[Candidate]:
    """Scale all costs down by many factors, since for some of them rounding does no harm."""
    for factor in np.geomspace(4 / max(candidate.costs.max(), 5), 0.8, 150):
        yield candidate._replace(costs=candidate.costs * factor * rng.uniform(0.98, 1.02))


def _likely_units(costs: Floats) -> Floats:
    """The two costs, or fractions of one, of which the others are most nearly multiples."""
    units = np.unique(np.outer(costs[costs >= max(2, costs.max() / 12)], 1 / np.arange(1, 5)))
    units = np.unique(units[units >= 2].round())[::-1]
    multiples = costs.ravel() / units[:, None]
    misfit = np.sqrt(abs(multiples - np.rint(multiples))).mean(axis=1)
    best: Floats = units[misfit.argsort(kind="stable")[:2]]
    return best


def _tidier(candidate: Candidate, rng: Generator) -> Iterator[Candidate]:
    """Round all costs at once, and then some of them at a time.

    Those are, in random order: a facility's or a client's costs, equal costs, and each cost alone.
    """
    costs, requirement = candidate
    row, column = np.indices(costs.shape)
    groups = [row == i for i in range(len(costs))] + [column == j for j in range(costs.shape[1])]
    equal = [costs == value for value in np.unique(costs)]
    alone = list(np.eye(costs.size, dtype=bool).reshape(-1, *costs.shape))
    rounded = [np.rint(costs / unit) * unit for unit in (1000, 100, 10, 5)]
    halfway = [goal + np.trunc((costs - goal) / 2) for goal in rounded[1:3]]
    down_or_up = [way(costs / unit) * unit for unit in (100, 10) for way in (np.floor, np.ceil)]
    for goal in (*rounded, *halfway):
        yield Candidate(goal, requirement)
    masks = groups + equal + alone
    for k in rng.permutation(len(masks)):
        for goal in (0 * costs, *rounded, *down_or_up, *halfway, costs - 1, costs + 1):
            yield Candidate(np.where(masks[k], goal, costs), requirement)
