import math

import numpy as np
import pytest

from tasks import Lease
from tests.tasks.formats.helpers import EXAMPLES, read, refusal

TEXT = (EXAMPLES / "leasing.toml").read_text()


def test_the_example_means_what_its_comments_say():
    instance = read(TEXT)
    assert instance.site_names + instance.customer_names == ("North", "South", "Bakery", "Market")
    assert instance.daily_cost.tolist() == [[1, math.inf], [4, 2]]
    assert [np.flatnonzero(days).tolist() for days in instance.demand] == [
        [0, 1, 2, 3, 4, 7, 8, 9, 10, 11],
        [5, 12],
    ]
    assert set(instance.offers) == {
        *(Lease(0, day, *terms) for day in range(14) for terms in [(1, 10), (7, 36)]),
        *(Lease(1, day, *terms) for day in (0, 5, 6, 7, 8, 9) for terms in [(2, 12), (5, 22)]),
        Lease(1, 10, 4, 9),
    }


def test_each_duration_may_have_its_own_starts():
    instance = read(TEXT.replace('[0, "5-9"]', '{ 2 = 4, 5 = "0-7 every 7" }'))
    south = [(lease.start, lease.duration) for lease in instance.offers if lease.facility == 1]
    assert south == [(4, 2), (0, 5), (7, 5), (10, 4)]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("days = 14", "days = 1000000000", 1, "from 1 to 100,000"),
        ("days = 14", "day = 14", 1, "Did you mean 'days'"),
        ("starts =", "start =", 10, "facility 'South': unknown key 'start'"),
        ('name = "South"', 'name = "North"', 8, "appears twice"),
        ("2 = 12", "2 = -12", 9, "the price for 2 days is -12"),
        ("2 = 12", "0 = 12", 9, "not a duration"),
        ('[0, "5-9"]', "{ 3 = 0 }", 10, "the duration 3, but prices does not"),
        ('"5-9"', '"9-5"', 10, "'9-5', which is not a day"),
        ('"7-11"', '"7-14"', 20, "day 14, but the 14 days run from 0 to 13"),
        ('"7-11"', "1.5", 20, "1.5, which is not a day"),
        ("start = 10", "start = 14", 14, "offer 1: start is 14"),
        ("price = 9", "price = nan", 16, "price is nan"),
        ("price = 9\n", "", 12, "price is missing"),
        ("{ South = 2 }", "{ Sooth = 2 }", 26, "no facility 'Sooth'. Did you mean 'South'"),
        ("{ South = 2 }", "[2, 3]", 26, "must be a table"),
        ("{ South = 2 }", "{ South = 2", 26, "not valid TOML"),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(old, new, line, cause):
    message = refusal(TEXT.replace(old, new))
    assert message.startswith(f"in.txt, line {line}: ")
    assert cause in message


def test_a_day_that_no_offer_covers_is_named():
    assert "'Market' needs service on day 5" in refusal(TEXT.replace('"5-9"', "6"))


def test_a_requirement_is_refused_not_ignored():
    assert "do not apply to leasing" in refusal(TEXT, requirement=2)


def test_a_study_is_sent_to_the_command_that_runs_it():
    assert "sweep run" in refusal("replicates = 2\n[grid]\nclients = 5\n")
