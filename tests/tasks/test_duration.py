import pytest

from tasks.duration import parse_duration
from tasks.errors import InputError


@pytest.mark.parametrize(
    ("written", "seconds"),
    [
        (90, 90),
        (0.5, 0.5),
        ("90", 90),
        ("60s", 60),
        ("10m", 600),
        (" 1.5 H ", 5400),
        ("1h30m", 5400),
        ("2 minutes", 120),
        ("250ms", 0.25),
    ],
)
def test_a_duration_is_read_as_seconds(written, seconds):
    assert parse_duration(written) == seconds


@pytest.mark.parametrize(
    "written", [0, -1, "-5s", "0m", "", "s", "10 miles", "1h30", "nan", "inf", True, None, [1]]
)
def test_what_is_not_a_positive_duration_is_refused_by_value(written):
    with pytest.raises(InputError, match="not a length of time") as refusal:
        parse_duration(written)
    assert repr(written) in str(refusal.value)
