"""OR-Library, UflLib and MathProg files."""

import csv
import math

import pytest

import tasks
from tests.tasks.formats.helpers import PUBLIC, needs_public, numbers, read, refusal

ORLIB = " 2 3\n capacity 12.\n 50 .00000\n 9\n 1 4\n 9\n 2.5\n 5\n 9\n 3 6\n"
SIMPLE = "FILE: other name\n2 3 0 \n1 12 1 2.5 3\n2 0 4 5 6\n"
MATHPROG = """param i := 2;
param j := 3;
param : f :=
1 12
2 0
;
param c : 1 2 3 :=
1 1 2.5 3
2 4 5 6
;
param : r :=
1 1
2 1
3 1
;
end;
"""
TABLE = "param c : 1 2 3 :=\n1 1 2.5 3\n2 4 5 6"
EXPECTED = [[12, 0], [[1, 2.5, 3], [4, 5, 6]], [1, 1, 1]]


@pytest.mark.parametrize(
    "text",
    [
        ORLIB,
        " ".join(ORLIB.split()) + "\n",
        "# a comment\n" + ORLIB,
        SIMPLE,
        SIMPLE.partition("\n")[2],
        MATHPROG,
        "/* a; comment */ data;\n" + MATHPROG.replace("1 12", "1, 12, # the dear one; yes"),
        MATHPROG.replace(": f :=\n1 12\n2 0", "f:= 2 0 1 12"),
        MATHPROG.replace(TABLE, "param c : 3 1 := 2 6 4  1 3 1 : 2 := 1 2.5  2 5"),
        MATHPROG.replace(TABLE, "param c := 2 1 4  2 2 5  2 3 6  1 1 1  1 2 2.5  1 3 3"),
    ],
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_each_format_is_told_by_content_and_gives_the_same_numbers(text, line_end):
    instance = read(text.replace("\n", line_end))
    assert numbers(instance) == EXPECTED
    assert instance.facility_names == ("1", "2")


def test_a_dot_in_a_mathprog_table_forbids_the_pair():
    assert read(MATHPROG.replace("2.5", ".")).service_cost[0].tolist() == [1, math.inf, 3]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (ORLIB.replace(" 3 6\n", " 3\n"), 10, "truncated"),
        (ORLIB + "7\n", 11, "continues with '7'"),
        (ORLIB.replace("2.5", "-2.5"), 7, "from facility 1 to client 2 is negative"),
        (ORLIB.replace("2.5", "2,5"), 7, "'2,5', which is not a number"),
        (ORLIB.replace("2.5", "2_5"), 7, "'2_5', which is not a number"),
        (ORLIB.replace("2.5", "nan"), 7, "not a number"),
        (ORLIB.replace("2.5", "1e999"), 7, "too large"),
        (ORLIB.replace("50", "fifty"), 3, "capacity of facility 2"),
        ("1000000000 1000000000\n1 1\n", 1, "limit"),
        ("0 3\n1 1\n", 1, "'0' is not a possible number"),
        ("9" * 3000 + " 3\n1 1\n", 1, "not a possible number"),
        (SIMPLE.replace(" 2.5", ""), 3, "A cost or a row is missing"),
        (SIMPLE.replace("2 0 4 5 6\n", ""), 3, "truncated"),
        (SIMPLE.replace("1 12", "1 -12"), 3, "opening cost of facility 1 is negative"),
        (SIMPLE.replace("2 3 0", "99999 99999 0"), 2, "limit"),
        (MATHPROG.replace("2 4 5 6", "2 4 5"), 9, "a number is missing"),
        (MATHPROG.replace("2 4 5 6", "1 4 5 6"), 9, "facility 1 appears twice"),
        (MATHPROG.replace("2 4 5 6", "3 4 5 6"), 9, "The last is 2"),
        (MATHPROG.replace("2 4 5 6", "2 4 -5 6"), 9, "facility 2 to client 2 is negative"),
        (MATHPROG.replace("2 0\n", ""), 4, "facility 2 has no opening cost"),
        (MATHPROG.replace("2.5", "2,5"), 8, "comma"),
        (MATHPROG.replace("3 1\n", "3 1.5\n"), 14, "whole number"),
        (MATHPROG.replace("c : 1", "c (tr) : 1"), 7, "c names facility 3, which does not exist"),
        (MATHPROG.replace(TABLE, "param c := 1 1 1\n1 1 2"), 8, "appears twice"),
        (MATHPROG.replace("end;", "param j := 4;"), 16, "on line 2 too"),
        (MATHPROG.replace("j := 3", "j := 3000000000"), 2, "limit"),
        (MATHPROG.partition("param : r")[0], 10, "without param r"),
        (MATHPROG.partition("5 6")[0], 9, "truncated"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_fault_is_reported_with_file_line_and_cause(text, line, cause):
    message = refusal(text)
    assert message.startswith(f"in.txt, line {line}: ")
    assert cause in message


@pytest.mark.parametrize("text", [ORLIB, SIMPLE, MATHPROG.removesuffix("\nend;\n")])
def test_a_file_cut_anywhere_is_refused(text):
    for length in range(len(text.rstrip())):
        assert refusal(text[:length]).startswith("in.txt")


def test_a_last_number_that_may_be_cut_is_pointed_out(caplog):
    read(SIMPLE.rstrip())
    assert "line 4: no line end follows the last number, 6" in caplog.text


def test_flags_that_cannot_apply_are_refused_not_ignored():
    assert "--cost-column is for CSV" in refusal(ORLIB, cost_column="km")
    assert "--pairs is for CSV" in refusal(ORLIB, pairs="listed")
    assert "Did you mean 'requirement'" in refusal(ORLIB, requirements=2)
    assert "whole number" in refusal(ORLIB, requirement=1.5)


def test_a_given_requirement_replaces_one_that_is_infeasible():
    text = MATHPROG.replace("3 1\n", "3 5\n")
    assert "client '3' has requirement 5" in refusal(text)
    assert read(text, requirement=2).requirement.tolist() == [2, 2, 2]


@needs_public
def test_every_public_file_has_its_published_size():
    rows = list(csv.DictReader((PUBLIC / "values.csv").read_text().splitlines()))
    instances = [tasks.read_instance(PUBLIC / row["path"]) for row in rows]
    assert rows
    assert [(str(each.facilities), str(each.clients)) for each in instances] == [
        (row["facilities"], row["clients"]) for row in rows
    ]
