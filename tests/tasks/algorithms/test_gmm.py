import numpy as np
import pytest

from tasks.algorithms.gmm import ClientCopies, gmm_filtering, proven_bounds
from tests.tasks.algorithms.hard import SLACK, fractional
from tests.tasks.cases import cost_of_opening


def plain_filtering(instance, lp, theta):
    """The radius and the server of each copy, straight from the definitions."""
    f, c = instance.opening_cost, instance.service_cost
    radius, ball = {}, {}
    for j, required in enumerate(instance.requirement):
        order = c[:, j].argsort(stable=True)
        for k in range(required):
            radius[j, k] = c[order[np.argmax(lp.x[order, j].cumsum() >= k + theta - 1e-7)], j]
            ball[j, k] = [i for i in order if c[i, j] <= radius[j, k]]
    weight, server, opened = np.minimum(1, lp.y / theta), {}, []
    for copy in sorted(radius, key=radius.get):
        if copy in server:
            continue
        missing, collected = 1, []
        for i in sorted(ball[copy], key=lambda i: f[i]):
            if (taken := min(weight[i], missing)) > 1e-7:
                weight[i], missing = weight[i] - taken, missing - taken
                collected.append(i)
        assert missing < 1e-6, "the ball always holds a weight of 1"
        assert collected[0] not in opened, "no facility opens twice"
        opened.append(collected[0])
        for j, required in enumerate(instance.requirement):
            for k in range(required):
                if (j, k) not in server and set(ball[j, k]) & set(collected):
                    server[j, k] = collected[0]
                    break
    return list(radius.values()), [server[copy] for copy in radius]


@pytest.mark.parametrize("theta", [0.07, 0.25, 1])
def test_filtering_is_as_defined_and_serves_each_copy_within_thrice_its_radius(theta):
    for instance, lp in fractional():
        copies = ClientCopies.of(instance.ranked, lp.y)
        radius, server = copies.filtered(theta)
        assert (radius.tolist(), server.tolist()) == plain_filtering(instance, lp, theta)
        assert (instance.service_cost[server, copies.client] <= 3 * radius).all()
        assert len(set(zip(server, copies.client, strict=True))) == len(server)
        paid = instance.opening_cost[np.unique(server)].sum()
        assert paid <= instance.opening_cost @ lp.y / theta * SLACK


@pytest.mark.parametrize(("augment", "guarantee"), [(True, 2.408), (False, 3.16)])
def test_each_threshold_keeps_its_bound_and_the_least_bound_keeps_the_guarantee(augment, guarantee):
    for instance, lp in fractional():
        thetas, bounds = proven_bounds(instance.ranked, lp, augment)
        assert bounds.min() <= guarantee * lp.bound
        solutions = [gmm_filtering(instance, lp, theta, augment) for theta in thetas]
        costs = np.array([cost_of_opening(instance, each.open) for each in solutions])
        assert (costs <= bounds * SLACK).all()
        for most, expected in (1, costs[bounds.argmin()]), (10**6, costs.min()):
            found = gmm_filtering(instance, lp, None, augment, most)
            assert cost_of_opening(instance, found.open) == pytest.approx(expected)


def test_the_thresholds_are_all_that_change_a_radius():
    for instance, lp in fractional():
        copies, opening = ClientCopies.of(instance.ranked, lp.y), instance.opening_cost @ lp.y
        thetas, bounds = proven_bounds(instance.ranked, lp, augment=False)
        for lower, theta, bound in zip([0, *thetas], thetas, bounds, strict=False):
            radii = copies.filtered((lower + theta) / 2)[0].sum()
            assert bound == pytest.approx(opening / theta + 3 * radii)
