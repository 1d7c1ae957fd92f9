"""Several tables on one sheet, and tables that run across."""

from itertools import zip_longest

import pytest

from tasks import InputError
from tests.tasks.formats.helpers import (
    BY_SHOP,
    COSTS,
    DEPOTS,
    OPENING,
    SHOPS,
    contents,
    labelled,
    lines,
    pairs,
    read,
    refusal,
)

DEMAND = [2, 1, 4, 3]
WEIGHTED = [[cost * demand for cost, demand in zip(row, DEMAND, strict=True)] for row in COSTS]
RIGHT = OPENING, WEIGHTED, [1] * 4, DEPOTS, SHOPS

MATRIX = [["", *SHOPS], *labelled(DEPOTS, COSTS)]
LONG = [["site", "client", "km"], *pairs()]
SITES = [["Depot", "Setup cost"], *[*zip(DEPOTS, OPENING, strict=True)][::-1]]
TOWNS = [["name", "demand"], *[*zip(SHOPS, DEMAND, strict=True)][::-1]]
TOWNS_ACROSS = [["", *SHOPS], ["Demand", *DEMAND]]


def above(*tables):
    return [row for table in tables for row in [*table, []]][:-1]


def beside(*tables):
    widths = [max(map(len, table)) + 1 for table in tables]
    return [
        [
            cell
            for row, width in zip(rows, widths, strict=True)
            for cell in [*row, *[""] * width][:width]
        ]
        for rows in zip_longest(*tables, fillvalue=[])
    ]


def titled(title, table):
    return [[title], *table]


SHEETS = {
    "beside": beside(MATRIX, SITES, TOWNS),
    "matrix last": beside(SITES, TOWNS, MATRIX),
    "below": above(MATRIX, SITES, TOWNS),
    "above": above(SITES, TOWNS, MATRIX),
    "titles": above(titled("Roads", MATRIX), titled("Rents", SITES), titled("Sales", TOWNS)),
    "titles side by side": beside(titled("Roads", MATRIX), titled("Rents", SITES), TOWNS),
    "stacked beside": beside(MATRIX, above(SITES, TOWNS)),
    "side by side below": above(MATRIX, beside(SITES, TOWNS)),
    "across": above(beside(MATRIX, SITES), TOWNS_ACROSS),
    "turned matrix": beside([["", *DEPOTS], *labelled(SHOPS, BY_SHOP)], SITES, TOWNS),
    "long": beside(LONG, SITES, TOWNS),
    "remarks": above([["Drawn up by", "Planning"], ["Year", 2031]], MATRIX, SITES, TOWNS),
}


@pytest.mark.parametrize("sheet", SHEETS)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("line_end", ["\n", "\n\n"], ids=["close", "spaced"])
def test_the_tables_of_a_sheet_are_joined_by_name(sheet, delimiter, line_end, caplog):
    text = lines(*SHEETS[sheet], between=delimiter).replace("\n", line_end)
    assert contents(read(text)) == RIGHT
    assert "is taken for a table of the facilities" in caplog.text


DEPOT_POINTS = [["name", "x", "y"], ["Kiln", 0, 0], ["Mill", 6, 0]]
SHOP_POINTS = [["name", "x", "y"], ["Ash", 0, 8], ["Elm", 3, 4]]


@pytest.mark.parametrize("arrange", [above, beside])
@pytest.mark.parametrize("order", [1, -1])
def test_titles_tell_two_tables_of_points_apart(arrange, order, read_files):
    tables = [titled("Our depots", DEPOT_POINTS), titled("Customers", SHOP_POINTS)][::order]
    text = lines(*arrange(*tables))
    assert read(text).service_cost.tolist() == [[8, 5], [10, 5]]
    assert read_files(text, clients=text).service_cost.tolist() == [[8, 5], [10, 5]]


@pytest.mark.parametrize("arrange", [above, beside])
@pytest.mark.parametrize("tables", [(MATRIX, MATRIX), (DEPOT_POINTS, SHOP_POINTS)])
def test_a_table_whose_purpose_is_not_clear_is_refused(arrange, tables):
    assert "holds several tables" in refusal(lines(*arrange(*tables)))


def test_a_flag_replaces_the_sheets_own_table(read_files):
    rents = lines(["site", "fixed"], *((name, 9) for name in DEPOTS))
    assert read_files(lines(*SHEETS["beside"]), facilities=rents).opening_cost.tolist() == [9] * 3


@pytest.mark.parametrize(
    "rows",
    [
        beside([["site"], *([name] for name in DEPOTS)], [SHOPS, *COSTS]),
        beside(MATRIX, [["fixed cost"], *([cost] for cost in OPENING)]),
        beside([["site", "fixed"], *((a, 1) for a, *_ in pairs())], [row[1:] for row in LONG]),
        above(MATRIX[:1], MATRIX[1:3], MATRIX[3:], [["requirement", 1, 1, 1, 1]]),
        above(LONG[:5], [["Mill", "Fir", "NULL"], *LONG[5:], ["Kiln", "Fir", 1]]),
    ],
)
def test_a_gap_inside_one_table_does_not_cut_it(rows):
    assert read(lines(*rows)).service_cost[:, :4].tolist() == COSTS


@pytest.mark.parametrize(
    ("sites", "towns", "flags"),
    [
        ([DEPOTS[::-1], OPENING[::-1]], [SHOPS[::-1], DEMAND[::-1]], {}),
        ([OPENING], [DEMAND], {}),
        ([[*map(str.upper, DEPOTS), "Notes"], [*OPENING, "checked"]], TOWNS, {}),
        ([["fixed cost", *OPENING]], [["demand", *DEMAND]], {}),
        ([["site", *DEPOTS], ["Fixed", *OPENING]], titled("Sales", TOWNS_ACROSS), {}),
        (SITES, [["town", *SHOPS], ["trips", *DEMAND], ["x", *"1234"]], {"weight_column": "trips"}),
    ],
)
@pytest.mark.parametrize("costs", [MATRIX, [["", *DEPOTS], *labelled(SHOPS, BY_SHOP)]])
def test_a_further_table_may_run_across(costs, sites, towns, flags, read_files, caplog):
    instance = read_files(lines(*costs), facilities=lines(*sites), clients=lines(*towns), **flags)
    assert contents(instance) == RIGHT
    assert "runs across" in caplog.text


@pytest.mark.parametrize("bad", ["", "n/a"])
def test_a_fault_in_a_table_that_runs_across_is_blamed_on_its_cell(bad, read_files):
    with pytest.raises(InputError, match=r"clients\.csv, line 2: .*'Ash'"):
        read_files(lines(*MATRIX), clients=lines(SHOPS, [bad, *DEMAND[1:]]))


def test_a_flag_may_name_a_row_of_a_matrix(caplog):
    rows = [[*row, 99, cost] for row, cost in zip(MATRIX[1:], OPENING, strict=True)]
    text = lines(["c", *SHOPS, "u", "f"], *rows, ["b", *DEMAND, "", ""])
    assert "name it with --weight-column" in refusal(text)
    assert contents(read(text, weight_column="b", opening_cost_column="f")) == RIGHT
    assert "the column 'u'" in caplog.text


def test_a_table_beside_the_costs_is_joined_whatever_the_case_of_its_names():
    sites = [SITES[0], *([name.upper(), cost] for name, cost in SITES[1:])]
    assert contents(read(lines(*beside(MATRIX, sites, TOWNS)))) == RIGHT


def test_a_table_beside_the_costs_is_joined_by_numbers_under_any_heading():
    matrix = [["site", *SHOPS], *labelled([1, 2, 3], COSTS)]
    sites = [["Standort", "fixed cost"], [2, 25], [3, 40], [1, 30]]
    instance = read(lines(*beside(matrix, sites)))
    assert (instance.opening_cost.tolist(), instance.service_cost.tolist()) == (OPENING, COSTS)


def test_a_table_that_touches_the_costs_does_not_rename_their_rows():
    rows = [[*left, *right] for left, right in zip(MATRIX, SITES, strict=True)]
    assert "columns 1 and 6 have the same names in different orders" in refusal(lines(*rows))


@pytest.mark.parametrize("title", [[], [["Year", 2031]]])
def test_an_index_and_names_before_a_gap_are_no_table(title):
    rows = [[k, a, "", b, cost] for k, (a, b, cost) in enumerate(pairs("123", "1234"))]
    text = lines(*title, ["", "facility", "", "client", "cost"], *rows)
    assert read(text).service_cost.tolist() == COSTS
