"""The LP rounding of Byrka, Srinivasan and Swamy, "Fault-tolerant facility location: a randomized
dependent LP-rounding algorithm" (2010)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import floor

import numpy as np

from tasks.algorithms.steps.reduction import Reduction
from tasks.arrays import Floats
from tasks.instance import Instance
from tasks.model.ranked import Ranked
from tasks.relaxation import Relaxation
from tasks.solution import Solution
from tasks.tolerances import LP_ZERO


@dataclass(eq=False)
class FacilityCluster:
    """A set of facilities. Rounding opens at least the `whole` part of their weight."""

    members: frozenset[int]
    weight: float
    holders: set["NeedyClient"] = field(default_factory=set)
    """The clients that could make it part of a cluster of their own."""

    @property
    def whole(self) -> int:
        return floor(self.weight + LP_ZERO)

    @property
    def fraction(self) -> float:
        return self.weight - self.whole


@dataclass(eq=False)
class NeedyClient:
    """A client that scaling has not served in full."""

    index: int
    need: int
    """What it lacks, after the whole weights of the clusters that it counts on."""
    radius: float
    """The cost of the last of its close facilities."""
    close: list[FacilityCluster]
    """Disjoint sets of its close facilities: the paper's list A."""
    borrowed: list[FacilityCluster] = field(default_factory=list)
    """Clusters of other clients that took some of its close facilities: the paper's list B."""


def bss_rounding(
    instance: Instance, relaxation: Relaxation, rng: np.random.Generator, gamma: float = 1.7245
) -> Solution:
    """Scale the relaxation by γ, nest clusters around the clients, and round within each cluster.

    `rounds` counts the clusters.
    """
    reduction = Reduction.of_every_pair(instance)
    relaxation = reduction.relaxed(relaxation)
    weight = _scaled(relaxation.y, gamma)
    nested = clusters(needy_clients(reduction.ranked, relaxation, weight, gamma))
    weights = weight.tolist()
    for cluster in nested:
        _round_in_pairs(weights, sorted(cluster.members), rng)
    _round_in_pairs(weights, range(len(weights)), rng)
    is_open = rng.random(len(weight)) < weights  # at most one weight is still fractional
    # Only forbidden pairs, or a γ outside the theorem, leave a client short.
    is_open = reduction.ranked.completed(is_open)
    return reduction.solution(is_open, rounds=len(nested))


def _scaled(values: Floats, gamma: float) -> Floats:
    return np.where(gamma * values > 1 - LP_ZERO, 1.0, gamma * values)


def needy_clients(
    ranked: Ranked, relaxation: Relaxation, weight: Floats, gamma: float
) -> list[NeedyClient]:
    """The clients that need a cluster, each holding its close facilities as sets of one."""
    facility, client, x = relaxation.support  # for each client, nearest first
    cost = ranked.cost[relaxation._service.positions]
    x = _scaled(x, gamma)
    need = ranked.requirement - np.bincount(client[x == 1], minlength=ranked.clients)
    unsettled = (x < 1) & (need[client] > 0)
    facility, client, x = facility[unsettled], client[unsettled], x[unsettled]
    before = x.cumsum() - x
    nearer = before - before[client.searchsorted(client)]  # the client's x on nearer facilities
    close = nearer < need[client] - LP_ZERO
    facility, client = facility[close], client[close]
    radius = np.zeros(ranked.clients)
    np.maximum.at(radius, client, cost[unsettled][close])

    single = {i: FacilityCluster(frozenset([i]), float(weight[i])) for i in set(facility.tolist())}
    own = defaultdict(list)
    for i, j in zip(facility.tolist(), client.tolist(), strict=True):
        own[j].append(single[i])
    special = set(client[weight[facility] == 1].tolist())  # a close facility is open already
    return [NeedyClient(j, int(need[j]), float(radius[j]), own[j]) for j in own if j not in special]


def clusters(clients: list[NeedyClient]) -> list[FacilityCluster]:
    """Sets that are nested or disjoint, inner ones first, whose whole weights meet every need."""
    for client in clients:
        for each in client.close:
            each.holders.add(client)
    made = []
    for client in sorted(clients, key=lambda client: client.radius):
        if client.need > 0:
            made.append(_merge(_fewest_parts(client)))
    return made


def _fewest_parts(client: NeedyClient) -> list[FacilityCluster]:
    """Sets whose fractions add up to the client's need, none of which could be left out."""
    parts, total = [], 0.0
    for part in sorted(client.close, key=lambda part: -part.fraction):
        parts.append(part)
        total += part.fraction
        if total >= client.need - LP_ZERO:
            break
    return parts


def _merge(parts: list[FacilityCluster]) -> FacilityCluster:
    """Their union, which takes their place for every client that is in need and holds any."""
    members = frozenset[int]().union(*(part.members for part in parts))
    union = FacilityCluster(members, sum(part.weight for part in parts))
    merged = set(parts)
    for client in set[NeedyClient]().union(*(part.holders for part in parts)):
        if client.need <= 0:
            continue
        replaced = [part for part in parts if client in part.holders]
        client.close = [each for each in client.close if each not in merged]
        if len(replaced) == len(parts):
            client.close.append(union)
            union.holders.add(client)
        else:
            inside = [each for each in client.borrowed if each.members <= members]
            client.borrowed = [each for each in client.borrowed if each not in inside] + [union]
            replaced += inside
        client.need -= union.whole - sum(each.whole for each in replaced)
    return union


def _round_in_pairs(weight: list[float], members: Iterable[int], rng: np.random.Generator) -> None:
    """Dependent rounding: leave at most one weight fractional, keeping the sum and each mean."""
    a = None  # the one fractional weight among those passed so far
    for b in members:
        if not 0 < weight[b] < 1:
            continue
        if a is not None:
            up = min(1 - weight[a], weight[b])
            down = min(weight[a], 1 - weight[b])
            moved = up if rng.random() * (up + down) < down else -down
            weight[a] = _snapped(weight[a] + moved)
            weight[b] = _snapped(weight[b] - moved)
        if a is None or not 0 < weight[a] < 1:
            a = b if 0 < weight[b] < 1 else None


def _snapped(weight: float) -> float:
    """The weight, or 0 or 1 if only rounding keeps it from that."""
    if weight < LP_ZERO:
        return 0.0
    if weight > 1 - LP_ZERO:
        return 1.0
    return weight
