from functools import cache
from inspect import signature

import numpy as np
import pytest

from tasks import InputError, Instance
from tasks.algorithms import BUILT_IN, guarantees_of, load, wants
from tasks.algorithms.conditions import conditions
from tasks.algorithms.guarantees import Guarantee
from tasks.algorithms.variant import parse_label
from tests.tasks.algorithms.hard import SLACK, answer, fractional, solved
from tests.tasks.algorithms.plain import neighbours
from tests.tasks.cases import KINDS, awkward, cost_of_opening, drawn

CONSTRUCTIONS = ("subsets", "parity", "projective")


def test_a_bare_number_is_against_the_optimum_on_metric_instances():
    assert Guarantee.from_table(3) == Guarantee(3, "optimum", ("metric",), in_expectation=False)


def test_a_table_gives_every_part():
    table = {"ratio": "2 H_k", "against": "lp", "conditions": [], "in_expectation": True}
    assert Guarantee.from_table(table) == Guarantee(2, "lp", (), True, "k")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (0.5, "ratio must be a number from 1"),
        (True, "ratio must be a number from 1"),
        (float("nan"), "ratio must be a number from 1"),
        ("log n", "multiple of a harmonic number"),
        ({}, "needs a ratio"),
        ({"ration": 3}, "Did you mean 'ratio'"),
        ({"ratio": 3, "against": "opt"}, "Did you mean 'optimum'"),
        ({"ratio": 3, "conditions": ["metrik"]}, "Did you mean 'metric'"),
        ({"ratio": 3, "in_expectation": "yes"}, "true or false"),
    ],
)
def test_a_bad_declaration_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        Guarantee.from_table(table)


def test_a_formula_and_its_conditions_are_judged_on_each_instance():
    facts = {
        "greatest_requirement": np.array([1, 2, 3.0]),
        "metric_violation": np.array([0, 0.1, np.nan]),
    }.get
    guarantee = Guarantee.from_table("3 H_k")
    assert guarantee.formula == "3 H_k"
    assert guarantee.ratio(facts) == pytest.approx([3, 4.5, 5.5])
    assert guarantee.applies(facts).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"max_open": 2}, {"swap 5"}),
        ({"max_open": 2, "must_open": [0]}, set()),
        ({"max_open": 2, "requirement": 2}, set()),
        ({"max_open": 2, "opening_cost": [1, 1, 1]}, set()),
        ({"rank_weights": [0.5]}, set()),
        ({"penalty": 2}, {"star-greedy H_n"}),
    ],
)
def test_a_guarantee_applies_only_to_the_problems_that_it_is_proven_for(fields, expected):
    facts = conditions(Instance(np.zeros(3), 1 + 2 * np.eye(3)).replace(**fields)).get
    assert expected == {
        f"{label} {each.formula}"
        for label in BUILT_IN
        for each in guarantees_of(parse_label(label))
        if each.applies(facts)
    }


def test_conditions_from_before_the_model_had_fields_are_those_of_the_plain_problem():
    [_, any_costs] = guarantees_of(parse_label("star-greedy"))
    recorded = {"is_leasing": np.array([0, np.nan])}
    applies = any_costs.applies(lambda name: recorded.get(name, np.full(2, np.nan)))
    assert applies.tolist() == [True, False]


@pytest.mark.parametrize(
    ("label", "formulas"),
    [
        ("jv", []),
        ("mine", []),
        ("local(effort=0,time_limit=5)", ["3"]),
        ("bss-rounding#2", ["1.7245"]),
        ("bss-rounding(gamma=2)", ["2"]),
        ("bss-rounding(gamma=1.72)", []),
        ("gmm-filtering", ["2.408"]),
        ("gmm-filtering(augment=false)", ["3.16"]),
        ("gmm-filtering(theta=0.25)", ["4"]),
        ("gmm-filtering(theta=1)", []),
        ("jms-scaled", ["1.52"]),
        ("jms-scaled(delta=1)", ["1.78"]),
        ("jms-scaled(delta=0.5)", []),
        ("star-greedy", ["1.861", "H_n"]),
        ("swap", ["5", "3"]),
    ],
)
def test_the_guarantees_of_a_variant_follow_its_parameters(label, formulas):
    assert [each.formula for each in guarantees_of(parse_label(label))] == formulas


@pytest.mark.parametrize("label", BUILT_IN)
def test_the_table_gives_each_parameter_its_functions_default(label):
    form = signature(load(label)).parameters
    own = {name: form[name].default for name in form.keys() - wants(load(label)) - {"instance"}}
    assert own == {name: each.default for name, each in BUILT_IN[label].parameters.items()}


VARIANTS = [
    "bss-rounding(gamma=2)",
    "gmm-filtering(augment=false,theta=0.25)",
    "gmm-filtering(augment=false,thresholds=1)",
    "jms-scaled(delta=1)",
    "nw-leasing(prune=false)",
]


@cache
def cases():
    built = [drawn(0, name, requirement=r) for name in CONSTRUCTIONS for r in (1, 2)]
    others = [awkward(kind, 1, 12, 20) for kind in ("plain", "covering", "big-M costs")]
    leasing = drawn(0, "leasing", clients=6, facilities=3, days=20, availability=1)
    with_fields = [
        instance.replace(**fields)
        for instance, _ in fractional()[::2]
        for fields in (
            {"must_open": [0]},
            {"penalty": 2},
            {"requirement": 1, "opening_cost": 0 * instance.opening_cost, "max_open": 3},
        )
    ]
    found = fractional() + list(map(solved, (*built, *others, leasing, *with_fields)))
    return [(instance, lp, conditions(instance).get) for instance, lp in found]


@pytest.mark.parametrize(
    "label", [label for label in BUILT_IN if guarantees_of(parse_label(label))] + VARIANTS
)
def test_each_guarantee_holds_against_the_lp_wherever_its_conditions_do(label):
    """The LP is at most the optimum, so of a ratio to the optimum this asks more than is due."""
    for guarantee in guarantees_of(parse_label(label)):
        covered = [case for case in cases() if guarantee.applies(case[2])]
        assert len(covered) >= 10
        for instance, lp, facts in covered:
            seeds = range(5 if guarantee.in_expectation else 1)
            cost = np.mean([answer(label, instance, lp, seed).cost for seed in seeds])
            assert cost <= guarantee.ratio(facts) * lp.bound * SLACK


@pytest.mark.parametrize(
    "label",
    [*VARIANTS, "bss-rounding(gamma=1)", "gmm-filtering(theta=0.001)", "jms-scaled(delta=0)"],
)
def test_any_parameters_end_feasible_on_any_instance(label):
    for kind in KINDS:
        instance, lp = solved(awkward(kind, 2, 15, 30))
        assert answer(label, instance, lp).cost * SLACK >= lp.bound


def test_local_search_from_the_hub_of_its_tight_example_stays_there():
    k = 20
    own = np.where(np.eye(k + 1), 1, 3)
    instance = Instance([2 * k] + [0] * (k + 1), [[1] * (k + 1), *own])
    assert cost_of_opening(instance, {0}) == 3 * k + 1
    assert min(cost_of_opening(instance, other) for other in neighbours({0}, k + 2)) == 3 * k + 1
    assert answer("local", *solved(instance)).cost == k + 1
