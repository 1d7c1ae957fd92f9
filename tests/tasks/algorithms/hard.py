"""Seeded metric instances whose LPs are fractional, and a way to run an algorithm on one."""

from functools import cache

import numpy as np

from tasks.algorithms import load, wants
from tasks.algorithms.variant import parse_label
from tasks.evaluation.verify import verify
from tasks.exact.choosing import relax_instance
from tests.tasks.cases import drawn

SLACK = 1 + 1e-9


@cache
def fractional():
    """Pairs of an instance and its relaxation. Two in three have equal requirements."""
    found = []
    for replicate in range(8):
        for family in "set-system", "graph":
            for least, most in (1, 1), (2, 2), (1, 4):
                point = {"min_requirement": least, "max_requirement": most}
                size = {"facilities": 14 + replicate, "clients": 30 + 2 * replicate}
                found.append(solved(drawn(replicate, family, **point, **size)))
    found = [(instance, lp) for instance, lp in found if lp.fractional]
    assert len(found) >= 24
    return found


def solved(instance):
    return instance, relax_instance(instance, "highs")


def answer(label, instance, lp=None, seed=0, step=0.0):
    """The verified solution of a variant such as "jms-scaled(delta=2)"."""
    variant = parse_label(label)
    function = load(variant.base)
    offered = {"relaxation": lp, "rng": np.random.default_rng(seed), "step": step}
    asked = {name: offered[name] for name in wants(function)}
    return verify(instance, function(instance, **asked, **variant.parameters))


def nearest_costs(instance, is_open):
    """For each client, the costs of the open facilities that it would use."""
    rising = np.sort(instance.service_cost[is_open], axis=0)
    return [rising[:needed, j] for j, needed in enumerate(instance.requirement)]
