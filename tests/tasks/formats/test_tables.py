"""Matrices and long tables, as people save them."""

import csv
import gzip
import io
import math

import pytest

from tasks.instance import costs_of
from tests.tasks.formats.helpers import SMALL, contents, read, refusal

MATRIX = """facility,opening_cost,Café,007,1e5
Nörth,1200.5,2.25,3,inf
NA,8,9,1007.75,1
requirement,,1,2,1
"""
LONG = """facility,client,cost,opening_cost,requirement
Nörth,Café,2.25,1200.5,1
Nörth,007,3,1200.5,2
NA,Café,9,8,1
NA,007,1007.75,,
NA,1e5,1,8,1
"""


def european(text):
    return text.replace(",", ";").replace(".", ",")


def all_quoted(text):
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_ALL).writerows(csv.reader(text.splitlines()))
    return out.getvalue()


def each_line(form):
    return lambda text: "".join(form.format(line) for line in text.splitlines())


WAYS_TO_SAVE = {
    "clean": str,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": each_line("{}\r\n"),
    "cr": each_line("{}\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "grouped decimal commas": lambda text: european(text).replace("1200", "1.200"),
    "spaced euros": lambda text: european(text).replace("1200,5", "1\xa0200,50 €"),
    "grouped dollars": lambda text: text.replace("1200.5", '"$1,200.50"'),
    "quoted decimal commas": lambda text: all_quoted(text).replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "quotes": all_quoted,
    "padded quotes": lambda text: all_quoted(text).replace(",", " , "),
    "padding": lambda text: text.replace(",", " ,  "),
    "headings": lambda text: text.replace("opening_cost", " Opening Cost (€)").replace(
        "req", "REQ"
    ),
    "title": lambda text: "Depot plan, 2024\n\n" + text,
    "padded title": lambda text: european("Plan, draft,,,\n,,,,\n" + text),
    "title like a setting": lambda text: "units = km\n" + text,
    "sep line": lambda text: "sep=;\n" + european(text),
    "empty rows": each_line("{}\n\n,,,,\n"),
    "margins": each_line(",{},,\n"),
    "index": lambda text: "".join(
        f"{number or ''},{line}\n" for number, line in enumerate(text.splitlines())
    ),
    "remarks": each_line("{},Remarks\n"),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("text", [MATRIX, LONG], ids=["matrix", "long"])
def test_a_table_reads_the_same_however_it_was_saved(text, way):
    assert contents(read(WAYS_TO_SAVE[way](text))) == contents(SMALL)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (MATRIX.replace(",9,", ",-9,"), 3, "the cost from 'NA' to 'Café' is negative"),
        (MATRIX.replace(",9,", ",,"), 3, "is missing. Write a cost, or inf"),
        (MATRIX.replace(",9,", ",NaN,"), 3, "not a number"),
        (MATRIX.replace(",9,", ",1e999,"), 3, "too large"),
        (MATRIX.replace(",9,", ",9 1,"), 3, "not a number"),
        (MATRIX.replace(",9,", ",9,5,"), 3, "has 6 cells"),
        (MATRIX.replace(",9,", ',"9,5",'), 3, "read with a decimal point"),
        (MATRIX.replace(",9,", ',"9,'), 3, "never closed"),
        (MATRIX.replace(",8,9,", ",$8,€9,"), 3, "another currency"),
        (MATRIX.replace(",8,", ",,"), 3, "'NA' has no opening cost"),
        (MATRIX.partition(".75")[0], 3, "truncated"),
        (MATRIX.replace("NA", "Nörth"), 3, "appears twice, first on line 2"),
        (MATRIX.replace("1e5", "007"), 1, "client '007' appears twice"),
        (MATRIX.replace("007", ""), 2, "column 4 has a value but no heading"),
        (MATRIX.replace(",2,1", ",2,2"), 1, "client '1e5' has requirement 2, but only 1"),
        (MATRIX.replace(",2,1", ",1.5,1"), 4, "whole number"),
        (MATRIX + "Total,1,1,1,1\n", 5, "looks like a total"),
        (MATRIX + "requirement,,1,1,1\n", 5, "second row"),
        ("site,a,b\nopening cost,1,2\nc,3,4\n", 1, "Give --rows"),
        ("1,2,3\n4,5,6\n", 1, "may number the columns, or hold costs"),
        ("facility,a,b\nA,1,5,2,5\nB,3,5,4,5\n", 2, "has 5 cells"),
        ("facility;a;b\nA;950;1.200\n", 2, "1.200 may be 1.2 or 1200"),
        ('facility,a,b\nA,950,"1,200"\n', 2, "1,200 may be 1.2 or 1200"),
        ("facility,a\n", 1, "no rows"),
        (LONG.replace(",9,", ",-9,"), 4, "the cost is negative"),
        (LONG.replace(",9,", ",,"), 4, "the cost is missing"),
        (LONG.replace("NA,Café", ",Café"), 4, "a cost but no facility"),
        (LONG + "NA,Café,9,8,1\n", 7, "appears twice, first on line 4"),
        (LONG.replace("1,8,1", "1,7,1"), 6, "is 7 here, but 8 on line 4"),
        (LONG.replace("1,8,1", "1,8,2"), 6, "client '1e5' has requirement 2"),
        (LONG.replace(",cost", ",price"), 1, "--cost-column"),
        (LONG.replace("Nörth,Café", '"two\nlines",Café').replace(",9,", ",x,"), 5, "not a number"),
        ("site,client,km,minutes\nA,a,1,2\n", 1, "'km' and 'minutes' could both be the cost"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_fault_is_reported_with_file_line_and_cause(text, line, cause):
    message = refusal(text)
    assert message.startswith(f"in.txt, line {line}: ")
    assert cause in message


def test_a_doubtful_number_is_settled_by_a_later_one_or_by_the_flag():
    text = "facility;a;b\nA;950;1.200\n"
    assert read(text + "B;0,5;1\n").service_cost[0, 1] == 1200
    assert read(text + "B;0.5;1\n").service_cost[0, 1] == 1.2
    assert read(text, decimal=",").service_cost[0, 1] == 1200
    assert read(text, decimal=".").service_cost[0, 1] == 1.2


def test_a_comma_between_semicolons_is_decimal_and_the_doubt_is_reported(caplog):
    assert read("facility;a\nA;1,200\n").service_cost[0, 0] == 1.2
    assert "line 2: 1,200 is read as 1.2" in caplog.text


def test_durations_count_in_minutes(caplog):
    text = 'site,a,b,c\nA,0:07:30,25:00:15,0\nB,"1 day, 0:01:00",inf,0 days 00:00:01.5\n'
    assert read(text).service_cost.tolist() == [[7.5, 1500.25, 0], [1441, math.inf, 0.025]]
    assert caplog.text.count("read in minutes") == 1


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,0:07:30\nB,0.25", "line 3: the cost from 'B' to 'a' is '0.25', but the costs mix"),
        ("A,0.25\nB,0:07:30", "line 3: the cost from 'B' to 'a' is '0:07:30', but the costs mix"),
        ("A,7:30", "may begin with hours or minutes"),
    ],
)
def test_a_duration_whose_unit_is_in_doubt_is_refused(rows, cause):
    assert cause in refusal(f"site,a\n{rows}\n")


def test_a_short_row_is_called_truncated_only_at_the_end():
    assert "truncated" not in refusal(MATRIX.replace(",3,inf", ",3"))


def test_names_have_no_say_in_the_decimal_mark():
    assert read("site;client;cost\n1.10;2.5;1.200\n1.1;2.5;0,5\n").service_cost[0, 0] == 1200


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_matrix_may_have_a_blank_corner_and_numbers_for_names(delimiter):
    instance = read(",1,2\n1,5,6\n2,7,8\n".replace(",", delimiter))
    assert instance.service_cost.tolist() == [[5, 6], [7, 8]]


def test_a_client_called_store_is_not_taken_for_the_column_of_names():
    assert read(",Store,School\nA,1,2\n").client_names == ("Store", "School")


def test_the_names_of_a_matrix_need_not_come_first():
    instance = read("a,fixed cost,site\n5,1,A\ninf,2,B\n")
    assert contents(instance) == ([1, 2], [[5], [math.inf]], [1], ("A", "B"), ("a",))


def test_clients_called_x_and_y_are_not_silently_taken_for_anything(caplog):
    text = "facility,x,y\nA,1,2\n"
    assert read(text).client_names == ("A",)
    assert "--format matrix" in caplog.text
    assert read(text, format="matrix").client_names == ("x", "y")
    assert read(text + "requirement,1,1\n").client_names == ("x", "y")


def test_flags_name_unusual_columns():
    text = LONG.replace("facility,client,cost,opening_cost,requirement", "a,b,c,d,e")
    roles = ("facility", "client", "cost", "opening_cost", "requirement")
    flags = {f"{role}_column": heading for role, heading in zip(roles, "ABCDE", strict=True)}
    assert contents(read(text, **flags)) == contents(SMALL)
    assert "Did you mean 'cost'" in refusal(LONG, cost_column="cots")
    assert "--x-column has no use" in refusal(LONG, x_column="requirement")


def test_missing_opening_costs_are_zero_with_a_warning_or_come_from_the_flag(caplog):
    assert read("site,a\nA,1\n", opening_cost=7).opening_cost.tolist() == [7]
    assert read(MATRIX.replace(",8,", ",,"), opening_cost=7).opening_cost.tolist() == [1200.5, 7]
    assert not caplog.text
    assert read("site,a\nA,1\n").opening_cost.tolist() == [0]
    assert "every facility is free to open" in caplog.text


@pytest.mark.parametrize(
    ("heading", "options", "cost", "warning"),
    [
        ("distance", {}, 30, "multiplied by its demand"),
        ("distance", {"unweighted": True}, 3, ""),
        ("cost", {}, 3, "taken to include the demand"),
        ("cost", {"weight_column": "demand"}, 30, ""),
    ],
)
def test_demand_weighs_a_distance_but_not_a_cost(heading, options, cost, warning, caplog):
    instance = read(f"site,client,{heading},demand\nA,a,3,10\n", opening_cost=1, **options)
    assert instance.service_cost.tolist() == [[cost]]
    assert warning in caplog.text if warning else not caplog.text


def test_a_forbidden_pair_stays_forbidden_at_demand_zero():
    instance = read("site,a\nA,inf\nB,4\ndemand,0\n")
    assert instance.service_cost.tolist() == [[math.inf], [0]]


@pytest.mark.parametrize("slip", ["na", "NA.", "N A", "<b>NA</b>&nbsp;"])
def test_names_that_differ_by_a_slip_are_pointed_out(slip, caplog):
    read(LONG.replace("NA,1e5", f"{slip},1e5"))
    assert f"line 6: '{slip}' and 'NA' are taken as different" in caplog.text


def test_a_long_table_of_absurdly_many_names_is_read_without_its_matrix():
    rows = "".join(f"f{k},c{k},1\n" for k in range(20_000))
    instance = read("facility,client,cost\n" + rows)
    assert (instance.facilities, instance.clients) == (20_000, 20_000)
    assert costs_of(instance).usable_counts.sum() == 20_000
