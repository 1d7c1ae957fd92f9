"""Sites that must be open, and sites that may not be."""

import pytest

import tasks
from tests.tasks.formats.helpers import (
    COSTS,
    DEPOTS,
    EXAMPLES,
    OPENING,
    SHOPS,
    labelled,
    lines,
    optimum,
    read,
    refusal,
)

# Far is too expensive to open, and too far to serve anybody.
TEXT = lines(["site", "fixed", *SHOPS], *labelled(DEPOTS, labelled(OPENING, COSTS)))
TEXT += '"Far, North",500,99,99,99,99\n'


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 141),
        ({"open": "Far, North"}, 641),
        ({"open": "Quay"}, 148),
        ({"open": "Kiln, Mill", "closed": ["Quay"]}, 141),
        ({"open": ["Quay", "Far, North"], "closed": "Kiln"}, 650),
        ({"closed": "Kiln,Mill"}, 150),
        ({"open": "Far, North", "requirement": 2}, 791),
    ],
)
def test_open_sites_are_paid_for_and_closed_ones_are_gone(options, cost):
    assert optimum(read(TEXT, **options)) == cost


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", [None, "ss", "jv", "ssjv", "rr", "local"])
def test_every_answer_and_bound_includes_an_open_site_that_serves_nobody(algorithm):
    result = tasks.solve(read(TEXT, open="Far, North"), algorithm=algorithm)
    assert 3 in result.open
    assert 500 < result.lower_bound <= 641 <= result.cost


def test_numbers_are_names_and_not_indices():
    assert read(lines(*COSTS), closed=[1, 3]).service_cost.tolist() == [COSTS[1]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"open": "Kilm"}, "--open: there is no facility 'Kilm'. Did you mean 'Kiln'?"),
        ({"open": "Kiln", "closed": "Kiln"}, "cannot be both"),
        ({"closed": [*DEPOTS, "Far, North"]}, "leaves no facility"),
        ({"closed": DEPOTS, "requirement": 2}, "without the facilities of --closed: Infeasible"),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(options, cause):
    assert cause in refusal(TEXT, **options)


def test_leasing_has_no_such_rules():
    assert "do not apply" in refusal((EXAMPLES / "leasing.toml").read_text(), open="North")
