import numpy as np
import pytest

from tasks import Instance
from tasks.algorithms.greedy import greedy
from tests.tasks.algorithms.hard import SLACK, answer, fractional, nearest_costs
from tests.tasks.cases import KINDS, awkward, cost_of_opening, drawn


def untied(seed):
    point = {"facilities": 8, "clients": 14, "max_requirement": 1 + seed % 3, "decimals": 12}
    return drawn(seed, geometry="redrawn", cost_ratio=1 + seed % 4, **point)


def pairs(found):
    return {(int(i), j) for j, own in enumerate(found.assignment) for i in own}


def cheapest_stars(instance):
    """Star greedy with no clock: price every star, take the cheapest, and repeat."""
    f, c, made = instance.opening_cost.copy(), instance.service_cost, set()
    need = instance.requirement.copy()
    while need.any():
        stars = []
        for i, cost in enumerate(c):
            own = [j for j in cost.argsort().tolist() if need[j] and (i, j) not in made]
            prefixes = (own[:size] for size in range(1, len(own) + 1))
            stars += [((f[i] + cost[star].sum()) / len(star), i, star) for star in prefixes]
        _, i, star = min(stars)
        f[i] = 0
        need[star] -= 1
        made |= {(i, j) for j in star}
    return made


def by_events(instance):
    """The greedy with moves, finding each event afresh. Gives the pairs, and the moves made."""
    f, c, r = instance.opening_cost, instance.service_cost, instance.requirement
    held, opened, moves = [[] for _ in r], set(), 0
    while (active := np.array([len(own) for own in held]) < r).any():
        far = np.array([c[own, j].max(initial=0) for j, own in enumerate(held)])
        events = [(c[i, j], i) for i in opened for j in active.nonzero()[0] if i not in held[j]]
        closed = set(range(len(f))) - opened
        for i in closed:
            owed = f[i] - np.maximum(0, far - c[i])[~active].sum()
            rising = np.sort(c[i, active])
            events.append((min((owed + rising.cumsum()) / np.arange(1, len(rising) + 1)), i))
        t, i = min(events)
        offers = np.maximum(0, np.where(active, t, far) - c).sum(axis=1)
        assert all(offers[k] <= f[k] * SLACK for k in closed)
        opened.add(i)
        for j, own in enumerate(held):
            if i not in own and c[i, j] <= (t if active[j] else far[j]):
                if not active[j]:
                    own.remove(own[c[own, j].argmax()])
                    moves += 1
                own.append(i)
    return {(i, j) for j, own in enumerate(held) for i in own}, moves


def test_star_greedy_takes_the_cheapest_star_each_time():
    for instance in map(untied, range(15)):
        assert pairs(answer("star-greedy", instance)) == cheapest_stars(instance)


def test_jms_greedy_follows_its_events_and_no_facility_is_offered_too_much():
    moved = 0
    for instance in map(untied, range(15)):
        expected, moves = by_events(instance)
        assert pairs(answer("jms-greedy", instance)) == expected
        moved += moves
    assert moved >= 10


@pytest.mark.parametrize(("label", "moving"), [("star-greedy", False), ("jms-greedy", True)])
def test_the_charges_add_up_to_the_cost(label, moving):
    instances = [awkward(kind, seed, 12, 25) for kind in KINDS for seed in range(3)]
    for instance in instances + [instance for instance, _ in fractional()]:
        charged = greedy(instance.ranked, moving).charge.sum()
        assert charged == pytest.approx(answer(label, instance).cost, rel=1e-12)


def test_with_ties_jms_greedy_still_ends_with_nearest_facilities_and_nothing_worth_opening():
    for instance, _ in fractional():
        found = answer("jms-greedy", instance)
        assert found.cost == pytest.approx(cost_of_opening(instance, found.open))
        far = [own[-1] for own in nearest_costs(instance, found.open)]
        offers = np.maximum(0, far - instance.service_cost).sum(axis=1)
        assert (np.delete(offers - instance.opening_cost, found.open) < 1e-9).all()


def test_jms_greedy_keeps_its_two_factors_against_any_solution():
    for instance, lp in fractional():
        if np.ptp(instance.requirement) == 0:
            opening = instance.opening_cost @ lp.y
            bound = 1.11 * opening + 1.78 * (lp.bound - opening)
            assert answer("jms-greedy", instance).cost <= bound


def test_jms_scaled_augments_what_the_greedy_opens_at_dearer_costs():
    added = 0
    for instance, _ in fractional():
        dearer = answer("jms-greedy", instance.replace(opening_cost=3 * instance.opening_cost))
        found = answer("jms-scaled(delta=3)", instance)
        assert set(dearer.open) <= set(found.open)
        for i in range(instance.facilities):
            assert found.cost <= cost_of_opening(instance, {i, *found.open}) * SLACK
        added += len(found.open) - len(dearer.open)
    assert added


@pytest.mark.parametrize("label", ["star-greedy", "jms-greedy", "jms-scaled(delta=1)"])
def test_a_tie_in_decimals_goes_to_the_lowest_index(label):
    assert 0.1 + 0.2 > 0.3
    assert answer(label, Instance([0.1, 0.3], [[0.2], [0.0]])).open.tolist() == [0]


@pytest.mark.parametrize("label", ["star-greedy", "jms-greedy", "jms-scaled(delta=3)", "jv-phases"])
def test_the_unit_of_cost_does_not_decide_ties(label):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        opening, service = rng.integers(0, 12, 7), rng.integers(0, 10, (7, 12))
        requirement = rng.integers(1, 2 + seed % 3, 12)
        whole = answer(label, Instance(opening, service, requirement))
        for unit in 0.1, 0.07:
            decimal = answer(label, Instance(opening * unit, service * unit, requirement))
            assert decimal.open.tolist() == whole.open.tolist()
            assert pairs(decimal) == pairs(whole)
