"""Random instances, and random changes to one."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from sweep.adversary.candidate import LARGEST_COST, Candidate, SearchSpace
from sweep.adversary.certificate import Certificate
from tasks.arrays import Floats, Ints


def random_candidate(space: SearchSpace, rng: Generator) -> Candidate:
    """A random graph in which each client has a few near facilities. Its LP is often fractional."""
    shape = space.facilities, space.clients
    degree = 2 + rng.integers(max(1, round(0.6 * space.facilities)))
    near = rng.random(shape).argsort(axis=0) < degree
    spread = rng.choice([0.2, 0.2, 0.9])
    service = np.where(near, rng.uniform(1 - spread, 1 + spread, shape), 3)
    opening = (
        near.sum(axis=1) * _log_uniform(rng, 0.05, 2) * rng.uniform(0.8, 1.2, space.facilities)
    )
    most = int(rng.integers(space.max_requirement)) + 1
    requirement = rng.integers(rng.choice([1, 1, most]), most + 1, space.clients)
    return space.scaled(np.column_stack([opening, service]), requirement)


def step(space: SearchSpace, candidate: Candidate, slope: Floats, rng: Generator) -> Candidate:
    """A small change to the costs. The ratio rises along `slope`, for these two solutions."""
    costs = candidate.costs.copy()
    amount = _amount(candidate, rng)
    facility, column = rng.integers(len(costs)), rng.integers(costs.shape[1])
    match rng.integers(8):
        case 0:  # one cost changes
            costs[facility, column] += amount
        case 1:  # one opening cost is scaled
            costs[facility, 0] *= _log_uniform(rng, 0.5, 2)
        case 2:  # all costs of one client, or all opening costs, shift together
            costs[:, column] += amount
        case 3:  # a facility moves away and gets cheaper, so that it is paid for at the same time
            costs[facility, 1:] += amount
            costs[facility, 0] -= amount * rng.integers(space.clients + 1)
        case 4:  # what lies around a facility moves away from the rest, or toward it
            radius = rng.choice(costs[facility, 1:])
            clients = costs[facility, 1:] <= radius
            facilities = (costs[:, 1:] + costs[facility, 1:]).min(axis=1) <= radius
            costs[:, 1:] += amount * (facilities[:, None] != clients)
        case 5:  # all opening costs are scaled
            costs[:, 0] *= _log_uniform(rng, 0.6, 1.6)
        case _:  # some costs move in the direction that raises the ratio
            chosen = rng.random(costs.shape) < _log_uniform(rng, 0.05, 1)
            costs += abs(amount) * np.sign(slope) * chosen
    return space.nearest(costs, candidate.requirement)


def step_keeping_lp(
    space: SearchSpace, candidate: Candidate, known: Certificate, slope: Floats, rng: Generator
) -> tuple[Candidate, Certificate] | None:
    """A small change to α or to the costs, with opening costs that keep the LP's solution."""
    alpha = np.rint(known.alpha)
    if rng.random() < 0.3:
        chosen = rng.random(len(alpha)) < _log_uniform(rng, 0.1, 1)
        alpha += np.rint(_amount(candidate, rng)) * chosen
    else:
        before = candidate
        candidate = step(space, before, slope, rng)
        if rng.random() < 0.5:  # a client that moves away takes its α along
            alpha += np.rint((candidate.costs - before.costs)[:, 1:].mean(axis=0))
    fit = known._replace(alpha=alpha).fitted(candidate.costs, margin=1)
    if fit is None:
        return None
    costs, certificate = fit
    if costs.max() > LARGEST_COST:
        return None
    return Candidate(costs, candidate.requirement), certificate


def jump(space: SearchSpace, candidate: Candidate, rng: Generator) -> Candidate:
    """A change after which the algorithm is likely to answer differently."""
    costs, requirement = candidate.costs.copy(), candidate.requirement.copy()
    if len(costs) < space.facilities and rng.random() < 0.1:  # add a near copy of a facility
        costs = np.vstack([costs, rng.choice(costs) * rng.uniform(0.8, 1.25, costs.shape[1])])
    elif len(costs) > 2 and rng.random() < 0.05:  # drop a facility
        return space.nearest(np.delete(costs, rng.integers(len(costs)), axis=0), requirement)
    _JUMPS[rng.integers(len(_JUMPS))](costs, requirement, rng)
    return space.nearest(costs, requirement)


def blend(space: SearchSpace, candidate: Candidate, rng: Generator) -> Candidate:
    """The candidate plus a random one. That undoes the near ties that the search has led to."""
    other = random_candidate(space._replace(facilities=len(candidate.costs)), rng).costs
    other *= _log_uniform(rng, 0.03, 1) * (candidate.costs[:, 1:].mean() + 1) / other[:, 1:].mean()
    return space.scaled(candidate.costs + other, candidate.requirement)


def _copy_client(costs: Floats, requirement: Ints, rng: Generator) -> None:
    j, other = rng.integers(len(requirement), size=2)
    costs[:, 1 + j] = costs[:, 1 + other] * rng.normal(1, _log_uniform(rng, 0.002, 0.1), len(costs))
    requirement[j] = requirement[other]


def _copy_facility(costs: Floats, requirement: Ints, rng: Generator) -> None:
    i, other = rng.integers(len(costs), size=2)
    costs[i] = costs[other] * rng.normal(1, _log_uniform(rng, 0.002, 0.1), costs.shape[1])


def _copy_cost(costs: Floats, requirement: Ints, rng: Generator) -> None:
    i, other = rng.integers(len(costs), size=2)
    column = rng.integers(costs.shape[1])
    costs[i, column] = costs[other, column] * rng.uniform(0.7, 1.1)


def _shuffle_client(costs: Floats, requirement: Ints, rng: Generator) -> None:
    rng.shuffle(costs[:, 1 + rng.integers(len(requirement))])


def _swap_facilities(costs: Floats, requirement: Ints, rng: Generator) -> None:
    pair = rng.integers(len(costs), size=2)
    costs[pair] = costs[pair[::-1]]


def _change_requirement(costs: Floats, requirement: Ints, rng: Generator) -> None:
    clients = slice(None) if rng.random() < 0.2 else rng.integers(len(requirement))
    requirement[clients] += rng.choice([-1, 1])


_JUMPS: list[Callable[[Floats, Ints, Generator], None]] = [
    *[_copy_client, _copy_facility, _copy_cost, _change_requirement] * 3,
    _shuffle_client,
    _swap_facilities,
]
"""`jump` draws one of these, so those that are listed three times are three times as likely."""


def _amount(candidate: Candidate, rng: Generator) -> float:
    """A random change to a cost, of either sign, in proportion to the mean service cost."""
    typical = float(candidate.costs[:, 1:].mean()) + 1
    return typical * _log_uniform(rng, 0.005, 0.7) * rng.standard_normal()


def _log_uniform(rng: Generator, least: float, most: float) -> float:
    """A random number from `least` to `most`, uniform on a logarithmic scale."""
    return float(least * (most / least) ** rng.random())
