"""The checker of certificates. It is all that must be trusted, and it uses none of the solver.

The model. A solution opens a set S of facilities, with must_open ⊆ S and |S| ≤ K = max_open. It
pays f_i for each. Client j pays w_k min(c, π_j) for its k-th nearest open facility, for k ≤ r_j.

Rows. Let d = w_k − w_{k+1}, where w is 0 beyond r_j. The client's payment is then the sum over k of
d times the sum of its k least min(c, π_j). Each (j, k) with d > 0 or k = r_j is a *row*.

The bound. Take any λ ≥ 0, and any α ≤ d π_j for each row. For each of its k connections, a row pays
at least α − max(0, α − d c_ij), or at least α if it pays the penalty. So S costs at least

    Σ_rows k α − λ K + Σ_{i ∈ S} ρ_i,    where ρ_i = f_i + λ − Σ_rows max(0, α − d c_ij).

In a *case*, some facilities are open and some closed. Over its solutions, this is least if S takes
just those undecided facilities that have ρ_i < 0. A certificate divides all solutions into cases.

Arithmetic. Every float is a whole multiple of a power of two, so all sums are of Python's unbounded
integers, held in arrays of objects. Floats only choose the pairs that are worth looking at.
"""

from fractions import Fraction
from itertools import chain
from math import ceil, inf, nextafter
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.certificates.certificate import (
    Bound,
    Branch,
    Certificate,
    Malformed,
    Step,
    read,
    require,
)
from tasks.errors import InputError
from tasks.instance import Instance, question_of

Array = NDArray[Any]
UNDECIDED, OPEN, CLOSED = 0, 1, 2
TOLERANCE = 1e-9
"""A solution is called optimal if the bound is within this share of its cost."""
MOST_SCANNED = 10**8
"""Up to this many pairs, all are priced. Beyond, `instance.nearest` is trusted to list them."""
MOST_PAIRS, MOST_WORK = 2 * 10**7, 10**10
"""Limits on the pairs within reach of α, and on the steps times the numbers that each looks at."""


class Checked(NamedTuple):
    """The cost of a certificate's solution (inf if it is infeasible), and its proven bound."""

    cost: float
    lower_bound: float
    optimal: bool


def check(instance: Instance, path: str | PathLike[str]) -> Checked:
    """Price a certificate's solution and sum its bound, in exact arithmetic.

    The result has `cost` and `lower_bound`, and is `optimal` if they meet within 1e-9 of the cost.
    A file that is malformed, cut short or too large raises `InputError`.

    Parameters
    ----------
    instance : Instance
        The problem. A certificate that was written for another proves less, or is refused.
    path : str or path
        The certificate, which need not be trusted.

    Examples
    --------
    >>> instance = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    >>> tasks.certify(instance, "proof.jsonl")
    >>> tasks.check(instance, "proof.jsonl")
    Checked(cost=8.0, lower_bound=8.0, optimal=True)
    """
    if not isinstance(instance, Instance):
        raise InputError(f"check needs a tasks.Instance, not {instance!r:.60}.")
    try:
        sizes = instance.facilities, instance.clients, int(instance.requirement.sum())
        return checked(instance, read(path, *sizes))
    except Malformed as fault:
        raise InputError(
            f"{path} cannot be checked as a certificate for this instance: {fault}. "
            "Write it again with `sweep solve --certificate` or tasks.certify."
        ) from None


def checked(instance: Instance, certificate: Certificate) -> Checked:
    cost = price(instance, certificate.open, certificate.facility, certificate.client)
    bound = _least_bound(instance, Rows.of(instance), certificate.steps)
    rounded = float(bound) if float(bound) <= bound else nextafter(float(bound), 0)
    return Checked(cost, rounded, cost < inf and cost - rounded <= TOLERANCE * cost)


def price(instance: Instance, opened: Array, facility: Array, client: Array) -> float:
    """The exact cost of these facilities and connections, rounded once; inf if infeasible."""
    is_open = np.zeros(instance.facilities, bool)
    is_open[opened] = True
    require(len(facility) == len(client), 'the lists "facility" and "client" differ in length')
    require(facility.min(initial=0) >= 0, "a facility's index is negative")
    keeps_limit = is_open.sum() <= _limit(instance)
    are_distinct = len(np.unique(client * instance.facilities + facility)) == len(client)
    are_open = is_open[facility].all() and is_open[question_of(instance).must_open].all()
    unmade = (instance.requirement - np.bincount(client, minlength=instance.clients)).clip(0)
    paid = np.append(instance.cost_of(facility, client), np.full(unmade.sum(), inf))
    client = np.append(client, np.arange(instance.clients).repeat(unmade))
    paid = np.minimum(paid, _penalties(instance)[client])
    if not (keeps_limit and are_distinct and are_open and (paid < inf).all()):
        return inf
    order = np.lexsort((paid, client))
    paid, client = paid[order], client[order]
    # A connection beyond the requirement has the weight of the client's last rank.
    rank = (np.arange(len(client)) - client.searchsorted(client)).clip(
        max=instance.requirement[client] - 1
    )
    factor = np.append(np.ones(is_open.sum()), _weights(instance)[rank])
    amount = np.append(instance.opening_cost[is_open], paid)
    bits = _bits(factor, amount)
    return float(Fraction(int(_whole(factor, bits) @ _whole(amount, bits)), 4**bits))


class Rows(NamedTuple):
    """The rows, by client and then by k, with the two weights whose difference is d."""

    client: Array
    need: Array
    weight: Array
    next_weight: Array

    @classmethod
    def of(cls, instance: Instance) -> "Rows":
        weights, requirement = np.append(_weights(instance), 0), instance.requirement
        client = np.arange(instance.clients).repeat(requirement)
        need = np.arange(len(client)) - client.searchsorted(client) + 1
        is_last = need == requirement[client]
        weight, next_weight = weights[need - 1], np.where(is_last, 0, weights[need])
        kept = (weight > next_weight) | is_last
        return cls(client[kept], need[kept], weight[kept], next_weight[kept])


def _least_bound(instance: Instance, rows: Rows, steps: list[Step]) -> Fraction:
    """Follow the steps, and give the least bound of the cases that they end."""
    reach = np.zeros(len(rows.client))
    for step in steps:
        if isinstance(step, Bound):
            require(step.alpha.shape == reach.shape, f'each "alpha" must hold {len(reach)} numbers')
            require(np.isfinite(step.alpha).all(), 'each "alpha" must be finite')
            require(0 <= step.multiplier < inf, '"lambda" must be finite, and not negative')
            reach = np.maximum(reach, step.alpha)
    facility, row, cost, low_cost = _pairs_below(instance, rows, reach)
    work = len(steps) * (len(cost) + 10 * (instance.facilities + len(reach)))
    require(work <= MOST_WORK, "it has too many steps for an instance of this size")

    # From here on, amounts are whole numbers of the unit 4 ** −bits.
    penalty = _penalties(instance)[rows.client]
    has_penalty = penalty < inf
    bits = _bits(instance.opening_cost, cost, penalty[has_penalty], rows.weight, rows.next_weight)
    drop = _whole(rows.weight, bits) - _whole(rows.next_weight, bits)
    exact_cost = drop[row] * _whole(cost, bits)
    most_alpha = drop[has_penalty] * _whole(penalty[has_penalty], bits)
    opening_cost, need = _whole(instance.opening_cost, 2 * bits), rows.need.astype(object)
    limit = _limit(instance)

    root = np.full(instance.facilities, UNDECIDED, np.int8)
    root[question_of(instance).must_open] = OPEN
    cases, ended = [(root, 0)], []  # each case is its states and the best bound on it so far
    for step in steps:
        require(bool(cases), "it goes on after its last case has ended")
        state, bound = cases.pop()
        if isinstance(step, Branch):
            closed = state.copy()
            closed[step.facility], state[step.facility] = CLOSED, OPEN
            cases += [(closed, bound), (state, bound)]
        elif not isinstance(step, Bound):
            ended.append(bound)
        else:
            # This may lower α and λ a little. The bound holds for the lower values too.
            duals = _whole(np.append(step.alpha, step.multiplier), 2 * bits)
            alpha, multiplier = duals[:-1], duals[-1]
            alpha[has_penalty] = np.minimum(alpha[has_penalty], most_alpha)
            paying = np.flatnonzero((low_cost < step.alpha[row]) & (state[facility] != CLOSED))
            rho = opening_cost + multiplier
            payment = np.maximum(alpha[row[paying]] - exact_cost[paying], 0)
            np.subtract.at(rho, facility[paying], payment)
            taken = (state == OPEN) | ((state == UNDECIDED) & (rho < 0))
            value = need @ alpha - multiplier * limit + rho[taken].sum()
            bound = max(bound, value)
            # To decide a facility is to end the case in which it is decided the other way.
            for decided, sign, chosen in (OPEN, -1, step.opened), (CLOSED, 1, step.closed):
                chosen = chosen[state[chosen] == UNDECIDED]
                if len(chosen):
                    ended.append(max(bound, value + (sign * rho[chosen]).min()))
                state[chosen] = decided
            cases.append((state, bound))
    require(not cases, "it ends before all of its cases do, so it may have been cut short")

    least = Fraction(min(ended), 4**bits)
    return Fraction(ceil(least)) if are_costs_whole(instance) else least


def are_costs_whole(instance: Instance) -> bool:
    """Whether every solution is known to cost a whole number, so that a bound may be rounded up."""
    if instance.facilities * instance.clients > MOST_SCANNED:
        return False
    given = instance.opening_cost, _penalties(instance), _weights(instance)
    blocks = _blocks(np.arange(instance.facilities), instance.clients)
    costs = (instance.cost_of(block[:, None], np.arange(instance.clients)) for block in blocks)
    return all((values == np.floor(values)).all() for values in chain(given, costs))


def _pairs_below(instance: Instance, rows: Rows, reach: Array) -> tuple[Array, ...]:
    """The facility, the row, c and a float just below d c, for each pair where that is in reach."""
    low_drop = np.nextafter(rows.weight - rows.next_weight, 0)
    scans_all = instance.facilities * instance.clients <= MOST_SCANNED
    count = instance.facilities if scans_all else min(16, instance.facilities)
    waiting, found, pairs = np.arange(len(reach)), [], 0
    while len(waiting):  # lists of nearest facilities are doubled until they pass the reach
        unfinished = []
        for block in _blocks(waiting, count):
            client = rows.client[block]
            listed = np.broadcast_to(np.arange(count), (len(block), count))
            if not scans_all:
                listed = Instance.nearest(instance, count, client)[0]
            cost = np.where(listed < 0, inf, instance.cost_of(listed, client[:, None]))
            low_cost = np.nextafter(low_drop[block, None] * np.where(cost < inf, cost, 0), 0)
            in_reach = (cost < inf) & (low_cost < reach[block, None])
            needs_more = in_reach[:, -1] & (count < instance.facilities)
            unfinished.append(block[needs_more])
            place = np.nonzero(in_reach & ~needs_more[:, None])
            found.append((listed[place], block[place[0]], cost[place], low_cost[place]))
            pairs += len(place[0])
            require(pairs + count * sum(map(len, unfinished)) <= MOST_PAIRS, "its α reach too far")
        waiting, count = np.concatenate(unfinished), min(2 * count, instance.facilities)
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _blocks(indices: Array, width: int) -> list[Array]:
    """The indices in parts, each of which makes about a million pairs with `width` others."""
    return np.array_split(indices, min(ceil(len(indices) * width / 2**20), len(indices)))


def _limit(instance: Instance) -> int:
    """K. `question_of` gives what the constructor got, which a user's attribute cannot hide."""
    max_open = question_of(instance).max_open
    return instance.facilities if max_open is None else max_open


def _weights(instance: Instance) -> Array:
    given, ranks = question_of(instance).rank_weights, instance.requirement.max()
    return np.ones(ranks) if given is None else given[:ranks]


def _penalties(instance: Instance) -> Array:
    given = question_of(instance).penalty
    return np.full(instance.clients, inf) if given is None else given


def _bits(*arrays: Array) -> int:
    """A number of binary places after the point that holds each of these floats exactly."""
    return 53 - min(int(np.frexp(array)[1].min(initial=0)) for array in arrays)


def _whole(values: Array, bits: int) -> Array:
    """The floats times 2 ** bits, rounded down, as Python's integers."""
    mantissa, exponent = np.frexp(values)
    digits, shift = (mantissa * 2**53).astype(np.int64), exponent + (bits - 53)
    whole: Array = (digits >> (-shift).clip(0, 63)).astype(object) << shift.clip(0).astype(object)
    return whole
