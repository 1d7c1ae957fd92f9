"""Plain twins of the compiled kernels: slow, in exact arithmetic, and easy to check by eye."""

from fractions import Fraction
from itertools import combinations, count

import numpy as np


def exact(number):
    return Fraction(str(float(number)))


def jv_by_ticks(instance, step, as_in_2013=False, opened=(), connected=()):
    """The open facilities, the set of (facility, client) pairs, and the number of rounds."""
    f = [exact(cost) for cost in instance.opening_cost]
    c = {pair: exact(cost) for pair, cost in np.ndenumerate(instance.service_cost) if cost < np.inf}
    opened, connected, rounds = set(opened), set(connected), 0
    need = instance.requirement.tolist()
    for _, j in connected:
        need[j] -= 1
    while max(need):
        rising = {j for j, left in enumerate(need) if left == max(need)}
        usable = {pair: cost for pair, cost in c.items() if pair not in connected}
        tentative, stopped_at, paid = _ascent(f, usable, opened, rising, exact(step), as_in_2013)
        by_client = [[i for i in sorted(tentative) if j in paid[i]] for j in rising]
        conflicts = {pair for own in by_client for pair in _conflicts(own, as_in_2013)}
        opened |= _independent(tentative, conflicts)
        for j, i in stopped_at.items():
            if i in opened:
                connected.add((i, j))
                need[j] -= 1
        rounds += 1
    return opened, connected, rounds


def _ascent(f, c, opened, rising, step, as_in_2013):
    alpha, tentative, stopped_at = 0, set(), {}
    paid = [{} for _ in f]
    while rising:
        alpha += step
        for i, own in enumerate(paid):
            stopping = {j for j in rising if (i, j) in c and alpha >= c[i, j]}
            if i not in opened | tentative:
                for j in stopping:
                    own[j] = own.get(j, 0) + step if as_in_2013 else alpha - c[i, j]
                if sum(own[j] for j in own if j in rising or not as_in_2013) < f[i]:
                    continue
                tentative.add(i)
                if as_in_2013:
                    near = (j for j in rising if (i, j) in c)
                    stopping = {j for j in near if alpha - own.get(j, 0) + 1 >= c[i, j]}
            stopped_at |= dict.fromkeys(stopping, i)
            rising = rising - stopping
    return tentative, stopped_at, [{j for j in own if own[j] > 0} for own in paid]


def _conflicts(own, as_in_2013):
    """Among the facilities that one client paid, in index order."""
    if not as_in_2013:
        return set(combinations(own, 2))
    pairs, distances = set(), count(1)
    for place, i in enumerate(own[:-1]):
        distance = next(distances)
        if place + distance >= len(own):
            distance, distances = 1, count(2)
        pairs.add((i, own[place + distance]))
    return pairs


def _independent(alive, conflicts):
    chosen = set()
    while alive:
        rivals = {i: {k for k in alive if (min(i, k), max(i, k)) in conflicts} for i in alive}
        best = min(alive, key=lambda i: (len(rivals[i]), i))
        chosen.add(best)
        alive = alive - rivals[best] - {best}
    return chosen


def neighbours(opened, facilities):
    """Every set that one open, close or swap leads to."""
    closed = set(range(facilities)) - opened
    yield from (opened ^ {i} for i in range(facilities))
    yield from (opened ^ {i, k} for i in closed for k in opened)
