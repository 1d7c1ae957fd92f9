"""Each row of the table of the field's problems is right, by brute force and by the solver."""

import re
from itertools import product

import numpy as np
import pytest

import tasks
from tests.manual.pages import examples, text_of

PAGE = "docs/problem.md"
ROWS = re.findall(r"^\| (.+) \| `(.+)` \| ([\d, ]+) \| (.+) = (.+) \|$", text_of(PAGE), re.M)


@pytest.fixture(scope="module")
def names():
    """What the page's example of the villages defines."""
    [example] = [code for code in examples(PAGE, "python") if "villages = " in code]
    defined = {"tasks": tasks}
    exec(example, defined)
    return defined


def payments(instance, is_open):
    """The opening cost and then what each client pays, by the page's formula."""
    paid = [instance.opening_cost[is_open].sum()]
    for client, requirement in enumerate(instance.requirement):
        penalty = np.inf if instance.penalty is None else instance.penalty[client]
        costs = sorted([*instance.service_cost[is_open, client], *[penalty] * requirement])
        weights = np.ones(requirement) if instance.rank_weights is None else instance.rank_weights
        paid.append(weights @ costs[:requirement])
    return paid


def test_no_row_is_missed():
    assert len(ROWS) == 9


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_a_row_gives_the_only_optimum_and_its_terms(row, names):
    _, keywords, opens, terms, total = row
    instance = eval(f"villages.replace({keywords})", names)
    is_open = np.isin(names["kilometre"], [int(place) for place in opens.split(", ")])
    assert payments(instance, is_open) == pytest.approx(list(map(float, terms.split(" + "))))

    for other in map(np.array, product([False, True], repeat=instance.facilities)):
        keeps_to_limit = instance.max_open is None or other.sum() <= instance.max_open
        if keeps_to_limit and (other != is_open).any():
            assert sum(payments(instance, other)) > float(total)

    result = tasks.solve(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(float(total)))
    assert result.open.tolist() == np.flatnonzero(is_open).tolist()
