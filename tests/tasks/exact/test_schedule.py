"""The schedule of the search: its shares, its switches, its statistics and its threads."""

import threading
from dataclasses import replace
from itertools import count
from math import fsum

import numpy as np
import pytest

import tasks
from benchmarks.support import classes, covering_classes
from benchmarks.support.peers import dense_in_highspy
from tasks import clock
from tasks.exact.search.frontier import Frontier, SolvingParts, SplitNode
from tasks.exact.search.heuristics.polish import LocalSearch
from tasks.exact.search.tree import tree
from tasks.exact.search.tree.tree import Tree
from tasks.exact.settings import SWITCHES, SearchSettings
from tasks.machine.threads import Threads
from tests.clocks import AMPLE, count_readings
from tests.tasks.cases import KINDS, awkward, brute_force, relaxed, solved, steps_of

TREE_AND_LOCAL_SEARCH = SearchSettings().without(*set(SWITCHES) - {"local_search"})
SHORT_TURNS = SearchSettings(first_turn=0, longest_turn=3000, shortest_threaded_turn=0)
"""Even a small tree then takes many rounds on threads."""


def uniform(seed, size, **question):
    """Its LP is weak, so that it needs a tree of some size."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(1000, 2000, (size, size))
    return tasks.Instance(rng.integers(1000, 2000, size), costs, **question)


@pytest.fixture
def widest(monkeypatch):
    """The most calls that each caller's module has had on threads at once."""
    most, plain = {}, Threads.map

    def counted(threads, function, items):
        module = function.__module__.rpartition(".")[2]
        most[module] = max(most.get(module, 0), min(len(items), threads.available))
        return plain(threads, function, items)

    monkeypatch.setattr(Threads, "map", counted)
    return most


@pytest.mark.parametrize("share", [0.25, 2])
def test_a_step_gets_its_share_of_the_trees_effort(share, monkeypatch):
    monkeypatch.setattr(LocalSearch, "share", share)
    monkeypatch.setattr(LocalSearch, "advance", lambda step, work: 100_000)
    monkeypatch.setattr(LocalSearch, "has_had_too_little", False)
    settings = replace(TREE_AND_LOCAL_SEARCH, longest_turn=100_000)
    steps = steps_of(solved(uniform(0, 110), settings))
    assert steps["tree"].turns > 20
    assert steps["local search"].effort / steps["tree"].effort == pytest.approx(share, rel=0.2)


def test_a_node_that_never_ends_does_not_keep_another_at_its_first_bound():
    class Endless:
        """Stands in for the parts of a node, whose bound rises a little in each turn."""

        proven = rests_on_mip = False

        def __init__(self, rise):
            self.rise, self.bound = rise, best.bound
            self.is_open = self.fixed_open = best.is_open

        def advance(self, work, context, enough):
            self.bound += self.rise
            return work

    best = relaxed(uniform(0, 40))
    assert best.cutoff > best.bound + 1
    frontier, first = Frontier(best, None), best.bound
    frontier.tree_bound = np.inf
    frontier.split_nodes = [SplitNode(Endless(rise), None, first) for rise in (1e-3, 2e-3)]
    step = SolvingParts(frontier)
    for _ in range(100):
        step.advance(1)
    assert first + 0.05 < best.bound < first + 0.1


@pytest.mark.parametrize("switch", SWITCHES)
def test_no_switch_changes_the_optimum(switch):
    eager = SearchSettings(first_turn=0, fewest_fractional=0, least_priced_budget=0, patience=0)
    for instance in covering_classes.twins(4, 0), uniform(1, 12, max_open=3):
        result = solved(instance, eager.without(switch))
        assert (result.status, result.cost) == ("optimal", tasks.solve(instance).cost)
        assert switch.replace("_", " ").replace("mip", "MIP solver") not in steps_of(result)


@pytest.mark.parametrize("readings", [4, pytest.param(100, marks=pytest.mark.slow)])
def test_wherever_the_deadline_passes_among_pricing_and_tree_the_bound_holds(readings, monkeypatch):
    """A vertex cover under a limit, whose edges may stay uncovered."""
    rng = np.random.default_rng(0)
    edges = np.array([rng.choice(40, 2, replace=False) for _ in range(150)])
    pairs = {"facility": edges.T.ravel(), "client": np.tile(np.arange(150), 2), "cost": [0] * 300}
    instance = tasks.Instance.from_pairs(opening_cost=[0] * 40, **pairs, penalty=1, max_open=20)
    settings = SearchSettings(first_turn=0, least_priced_budget=10, patience=0.01, mip=False)
    counting = count_readings(monkeypatch, tick=AMPLE)
    optimum = solved(instance, settings, 1e6 * AMPLE)
    assert optimum.status == "optimal"
    assert "pricing" in steps_of(optimum)
    for allowed in np.unique(np.geomspace(1, counting.readings, readings).astype(int)):
        result = solved(instance, settings, float(allowed * AMPLE))
        assert result.lower_bound <= optimum.cost <= result.cost


def test_the_statistics_account_for_the_whole_gap():
    result = tasks.solve(uniform(0, 60))
    steps = steps_of(result)
    assert {"local search", "tree"} <= set(steps)
    assert all(min(each.turns, each.effort, each.seconds) > 0 for each in steps.values())
    gain = fsum(each.bound_gain for each in steps.values())
    assert gain == pytest.approx(result.cost - np.ceil(result.lp_bound))
    assert steps["local search"].cost_gain > 0


def test_an_optimum_from_the_lp_alone_has_no_statistics():
    assert tasks.solve(tasks.Instance([3, 6], [[1, 4], [2, 1]])).statistics == ()


@pytest.mark.parametrize("threads", [2, 3, 32])
@pytest.mark.parametrize("memory", [200e6, 0], ids=["best first", "depth first"])
def test_with_any_number_of_threads_the_optimum_equals_brute_force(threads, memory):
    settings = replace(SHORT_TURNS, threads=threads, memory=memory, fewest_fractional=0)
    for seed, kind in enumerate(KINDS):
        instance = awkward(kind, seed, facilities=8, clients=24)
        result = solved(instance, settings)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(brute_force(instance), rel=1e-12, abs=0)


@pytest.mark.parametrize("seeds", [1, pytest.param(4, marks=pytest.mark.slow)])
@pytest.mark.parametrize("question", [{}, {"max_open": 3}, {"requirement": 2}], ids=str)
def test_on_threads_the_tree_alone_finds_the_dense_models_optimum(question, seeds):
    for seed in range(seeds):
        instance = uniform(seed, 20 + 5 * seed, **question)
        optimum = dense_in_highspy(instance).cost
        for threads in 2, 5, 32:
            result = solved(instance, replace(SHORT_TURNS, threads=threads).without(*SWITCHES))
            assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-12))


def hard_parts():
    return classes.side_by_side([uniform(seed, 30) for seed in (0, 1, 2, 3, 0)])


@pytest.mark.parametrize(
    ("make", "threads", "users"),
    [
        (lambda: uniform(0, 70), 32, ["tree", "polish"]),
        (lambda: uniform(0, 75, max_open=4), 3, ["tree", "polish"]),
        (hard_parts, 4, ["parts"]),
    ],
)
def test_a_solve_on_threads_repeats_exactly(make, threads, users, widest):
    def outcome():
        result = solved(make(), replace(SHORT_TURNS, threads=threads, longest_turn=30_000))
        steps = [each._replace(seconds=0) for each in result.statistics]
        return result.status, result.cost, result.open.tolist(), steps

    first, before = outcome(), threading.active_count()
    assert first[:2] == ("optimal", tasks.solve(make()).cost)
    assert outcome() == first
    assert [widest[user] for user in users] == [threads] * len(users)
    assert threading.active_count() == before


@pytest.mark.slow
def test_parts_on_threads_may_each_call_highs(widest):
    pieces = [covering_classes.real_weights(45, seed) for seed in range(6)]
    optimum = fsum(tasks.solve(piece).cost for piece in pieces)
    settings = replace(SHORT_TURNS, threads=4, patience=1e-3, local_search=False)
    for switch in "cuts", "mip":
        whole = classes.side_by_side(pieces)
        first, second = (solved(whole, settings.without(switch)) for _ in range(2))
        assert (first.status, first.cost) == ("optimal", pytest.approx(optimum, rel=4e-12))
        assert first.open.tolist() == second.open.tolist()
        assert first.rests_on_mip == (switch == "cuts")
    assert widest["parts"] == 4


def test_each_thread_searches_for_covers_in_a_walk_of_its_own(widest):
    instance = covering_classes.real_weights(40, seed=0)
    settings = SearchSettings(threads=3, first_turn=0, patience=0).without("cuts", "mip", "parts")
    assert solved(instance, settings).cost == pytest.approx(tasks.solve(instance).cost, rel=4e-12)
    assert widest["covers"] == 3


def test_an_easy_instance_starts_no_thread(monkeypatch):
    monkeypatch.delattr(threading.Thread, "start")
    for seed in range(5):
        assert tasks.solve(uniform(seed, 30), threads=8).statistics


def test_threads_keep_the_open_nodes_near_their_memory(monkeypatch):
    def most_open(memory):
        sizes, plain = [], tree.gather

        def gather(hands, nodes, history):
            plain(hands, nodes, history)
            sizes.append(nodes.size[0])

        with monkeypatch.context() as patch:
            patch.setattr(tree, "gather", gather)
            settings = replace(SHORT_TURNS, threads=2, longest_turn=300_000, memory=memory)
            assert solved(uniform(0, 100), settings.without(*SWITCHES)).status == "optimal"
        return max(sizes)

    node = 5 * 100 + 8 * 100 + 48
    assert most_open(100 * node) < 150 < most_open(200e6)


@pytest.mark.parametrize("rounds", [1, 5, 20])
def test_ctrl_c_among_threads_leaves_a_valid_bound_and_no_thread(rounds, monkeypatch):
    instance, plain, seen = uniform(0, 70), Tree.explore_on_threads, count(1)
    optimum, before = tasks.solve(instance).cost, threading.active_count()

    def pressed(*arguments):
        plain(*arguments)
        if next(seen) == rounds:
            clock.expire()

    monkeypatch.setattr(Tree, "explore_on_threads", pressed)
    with clock.expirable():
        result = solved(instance, replace(SHORT_TURNS, threads=4), time_limit=AMPLE)
    assert result.status == "time_limit"
    assert result.lower_bound < optimum <= result.cost
    assert sum(each.seconds for each in result.statistics) < AMPLE
    assert threading.active_count() == before
