"""One instance that is small enough to check on paper, and ways to read and compare."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from tasks import InputError, Instance
from tasks.formats import parse_instance

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"
PUBLIC = ROOT.parent / "shared" / "instances"
needs_public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the public instances are absent")

SITES = PUBLIC / "san-francisco" / "SF_store_site_16_longlat.csv"
TRACTS = SITES.with_name("SF_demand_205_centroid_uniform_weight.csv")
ROADS = SITES.with_name("SF_network_distance_candidateStore_16_censusTract_205_new.csv")

# The second client needs both: 1200.5 + 8 to open, then 2.25 + (3 + 1007.75) + 1.
SMALL = Instance(
    [1200.5, 8],
    [[2.25, 3, np.inf], [9, 1007.75, 1]],
    [1, 2, 1],
    facility_names=["Nörth", "NA"],
    client_names=["Café", "007", "1e5"],
)
SMALL_OPTIMUM = 2222.5


def read(text, **options):
    return parse_instance(text if isinstance(text, bytes) else text.encode(), "in.txt", **options)


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    return str(caught.value)


def numbers(instance):
    arrays = instance.opening_cost, instance.service_cost, instance.requirement
    return [array.tolist() for array in arrays]


def contents(instance):
    return *numbers(instance), instance.facility_names, instance.client_names


# Three depots and four shops. The optimum is 141, or 138 if each depot costs 30 to open.
DEPOTS, SHOPS = ("Kiln", "Mill", "Quay"), ("Ash", "Birch", "Cedar", "Elm")
OPENING = [30, 25, 40]
COSTS = [[12, 47, 33, 58], [51, 14, 62, 27], [44, 39, 11, 16]]
BY_SHOP = np.transpose(COSTS).tolist()


def lines(*rows, between=","):
    return "".join(between.join(map(str, row)) + "\n" for row in rows)


def labelled(names, rows):
    return [[name, *row] for name, row in zip(names, rows, strict=True)]


def pairs(depots=DEPOTS, shops=SHOPS):
    return [(a, b, COSTS[i][j]) for i, a in enumerate(depots) for j, b in enumerate(shops)]


def optimum(instance):
    """By trying every set of facilities."""
    ranks = instance.requirement.max()
    weights = np.ones(ranks) if instance.rank_weights is None else instance.rank_weights[:ranks]
    penalty = np.full(instance.clients, np.inf) if instance.penalty is None else instance.penalty
    needed = np.arange(ranks)[:, None] < instance.requirement
    costs = []
    for chosen in map(np.array, itertools.product([False, True], repeat=instance.facilities)):
        choices = np.vstack([instance.service_cost[chosen], np.tile(penalty, (ranks, 1))])
        paid = np.where(needed, np.sort(choices, axis=0)[:ranks], 0)
        within = chosen.sum() <= (instance.max_open or instance.facilities)
        if within and chosen[instance.must_open].all() and np.isfinite(paid).all():
            costs.append(instance.opening_cost[chosen].sum() + (weights @ paid).sum())
    return min(costs)
