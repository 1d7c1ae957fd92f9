"""Tables whose headings leave something open: the right instance, and a warning for each guess."""

import math

import pytest

from tasks import InputError
from tests.tasks.formats.helpers import (
    BY_SHOP,
    COSTS,
    DEPOTS,
    OPENING,
    SHOPS,
    labelled,
    lines,
    optimum,
    pairs,
    read,
    refusal,
)

BY_ROW = labelled(SHOPS, BY_SHOP)
CUSTOMERS = [f"Customer {k}" for k in "1234"]
POINTS = [("Ashby", 10, 12), ("Brent", 90, 15), ("Colby", 85, 25), ("Derry", 80, 10)]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lines(["customer", *DEPOTS], *BY_ROW), ""),
        (lines(["Clienti", *DEPOTS], *BY_ROW), ""),
        (lines(["Client \\ Site", *DEPOTS], *BY_ROW), ""),
        (lines(["", "customer", *DEPOTS], *labelled("0123", BY_ROW)), ""),
        (lines(["", *DEPOTS], *BY_ROW, ["fixed cost", 30, "", 30]), ""),
        (lines(["", *DEPOTS, "requirement"], *([*row, 1] for row in BY_ROW)), ""),
        (lines(["", *SHOPS], *labelled(["DC1", "DC2", "DC3"], COSTS)), ""),
        (lines(["", *DEPOTS], *labelled(CUSTOMERS, BY_SHOP)), "rows are taken for clients"),
        (lines(["", "Site A", "Site B", "Site C"], *BY_ROW), "rows are taken for clients"),
        (lines(["", "W1", "W2", "W3"], *labelled(["C1", "C2", "C3", "C4"], BY_SHOP)), "clients"),
        (lines(["", *SHOPS], *labelled(DEPOTS, COSTS)), "rows are taken for facilities"),
        (lines(["Distance", *SHOPS], *labelled(DEPOTS, COSTS)), "rows are taken for facilities"),
        (lines(["customer", *DEPOTS], *BY_ROW, ["Max capacity", 9, 9, 9]), "row 'Max capacity'"),
        (lines(["Store", "Plant 1", "Plant 2", "Plant 3"], *BY_ROW), "rows are taken for clients"),
        (lines(*COSTS), "taken for data"),
        (lines(*labelled(DEPOTS, COSTS)), "taken for data"),
        (lines(*labelled([1, 2, 3], COSTS)), "taken to number the rows"),
        (lines(SHOPS, *COSTS), "'Ash' is taken for costs"),
        (lines(["x1", "x2", "x3"], *BY_SHOP), "rows are taken for clients"),
        (lines(["zip", *SHOPS], *labelled([10115, 80331, 20095], COSTS)), "taken for facilities"),
        (lines(["Werk", 1, 2, 3, 4], *labelled(DEPOTS, COSTS)), "taken for a header"),
        (lines(["origin", "destination", "km"], *pairs()), "'origin' are taken for facilities"),
        (lines(["to", "from", "km"], *pairs(shops=CUSTOMERS)), "'from' are taken for clients"),
        (lines(["destination", "customer", "km"], *pairs()), ""),
        (lines(*pairs()), "taken for a pair"),
        (lines(*pairs([1, 2, 3], [1, 2, 3, 4])[1:], (1, 1, 12)), "taken for a pair"),
    ],
)
def test_a_table_either_way_round_and_with_or_without_names(text, warning, caplog):
    instance = read(text, opening_cost=30)
    assert (instance.facilities, instance.clients, optimum(instance)) == (3, 4, 138)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    "heading",
    [
        "Max_Capacity",
        "Capacity_Tons",
        "storageCapacity (m3)",
        "Supply",
        "Annual rent",
        "Max load",
        "Zip",
        "Lat_deg",
    ],
)
def test_a_facilitys_attribute_is_no_client(heading, caplog):
    rows = labelled(DEPOTS, labelled([500, 300, 700], COSTS))
    assert read(lines(["Site_ID", heading, *SHOPS], *rows)).client_names == SHOPS
    assert f"no account of it: the column '{heading}'" in caplog.text
    assert read(lines(["site", f"'{heading}", *SHOPS], *rows)).client_names == (heading, *SHOPS)


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        (["Cape Town", "Costa Mesa", "Renton", "Maxwell"], ""),
        (["Cost A", "Cost B", "Cost C", "Cost D"], ""),
        (["Price Street", "Cap Ferret", "Max", "Elm"], "is taken for costs"),
        (["Slope", "C1", "C2", "C3"], "the others are numbered"),
    ],
)
def test_a_client_whose_name_resembles_an_attribute_stays(names, warning, caplog):
    instance = read(lines(["site", *names], *labelled(DEPOTS, COSTS)), opening_cost=1)
    assert list(instance.client_names) == names
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("corner", "heading", "names", "facilities"),
    [
        ("", "parish", SHOPS, DEPOTS),
        ("Unnamed: 0", "parish", SHOPS, DEPOTS),
        ("", "parish", ("31.0", "8.0", "20.0", "5.0"), ("W1", "W2", "W3")),
        ("", "parish_id", ("31", "8", "20", "5"), DEPOTS),
        ("", "parish", ("31", "8", "20", "5"), ("Hall A", "Hall B", "Hall C")),
        ("", "parish", ("31", "8", "20", "5"), ("101", "205", "310")),
    ],
)
def test_an_index_before_the_names_is_skipped(corner, heading, names, facilities):
    text = lines([corner, heading, *facilities], *labelled("0123", labelled(names, BY_SHOP)))
    instance = read(text, rows="clients")
    assert (instance.client_names, instance.facility_names) == (names, facilities)
    assert instance.service_cost.tolist() == COSTS


@pytest.mark.parametrize("facilities", [DEPOTS, ("Hall A", "Hall B", "Hall C"), "012"])
def test_an_index_with_costs_straight_after_it_names_the_rows(facilities):
    instance = read(lines(["", *facilities], *labelled("0123", BY_SHOP)), rows="clients")
    assert (instance.client_names, instance.service_cost.tolist()) == (tuple("0123"), COSTS)


@pytest.mark.parametrize(
    ("index", "header"), [("0123", ["zone11", *DEPOTS]), ("0258", ["parish", "W1", "W2", "W3"])]
)
def test_numbers_that_may_be_names_are_never_taken_for_costs_in_silence(index, header, caplog):
    read(lines(["", *header], *labelled(index, labelled([31, 8, 20, 5], BY_SHOP))), rows="clients")
    assert f"column '{header[0]}' is taken for costs" in caplog.text


def test_a_further_table_shows_which_column_of_numbers_holds_the_names(read_files):
    parishes = [31, 8, 20, 5]
    costs = lines(["", "parish", *DEPOTS], *labelled("0123", labelled(parishes, BY_SHOP)))
    demands = lines(["", "parish", "demand"], *zip("0123", parishes[::-1], "1112", strict=True))
    instance = read_files(costs, clients=demands)
    assert instance.service_cost[0].tolist() == [24, 47, 33, 58]


def test_a_guess_of_the_rows_gives_both_counts(caplog):
    read(lines(["", *DEPOTS], *BY_ROW))
    assert "makes 4 facilities and 3 clients, which is unusual" in caplog.text
    read(lines(["", *SHOPS], *labelled(DEPOTS, COSTS)))
    assert "makes 3 facilities and 4 clients. If" in caplog.text


def test_unused_capacities_get_a_warning_in_every_kind_of_table(read_files, caplog):
    read_files("site,client,cost,site capacity\nA,a,1,9\n")
    read_files("name,x,y,MaxCap\nA,0,0,9\n", clients="x,y\n1,1\n")
    assert "the column 'site capacity'" in caplog.text
    assert (
        "main.csv: not used, so the answer takes no account of it: the column 'MaxCap'"
        in caplog.text
    )


@pytest.mark.parametrize(
    "rows", [POINTS, [row[1:] for row in POINTS], labelled("1234", [row[1:] for row in POINTS])]
)
def test_points_need_no_header(rows, read_files):
    instance = read_files(lines(*rows), clients=lines(*rows), opening_cost=30)
    assert optimum(instance) == pytest.approx(82.3607, abs=1e-4)


def test_a_cell_of_a_table_with_no_header_is_never_taken_for_a_heading(read_files):
    with pytest.raises(InputError, match="give the column's number"):
        read_files(lines(*POINTS), clients=lines(*POINTS), x_column="10", y_column="12")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (lines(*COSTS).replace("12", "n/a"), "line 1: this row is taken for a header"),
        (lines(*COSTS).replace("12", ""), "line 1: this row is taken for a header"),
        (lines(*COSTS, [1, 2, 3, 4]).replace("58", ""), "line 1: this short row is skipped"),
        (lines(SHOPS, *COSTS).replace("51", "n/a"), "'Ash' is taken for names"),
    ],
)
def test_one_bad_cell_never_makes_costs_into_names_in_silence(text, warning, caplog):
    read(text)
    assert warning in caplog.text


def test_a_bad_cell_among_costs_with_no_names_is_refused():
    for text in (lines(*COSTS), lines(["x1", "x2", "x3"], *BY_SHOP)):
        assert "not a number" in refusal(text.replace("51" if "x" not in text else "47", "n/a"))


def test_a_column_of_costs_that_a_flag_makes_into_names_is_pointed_out(caplog):
    read(lines(["x1", "x2", "x3"], *BY_SHOP), facility_column="x1")
    assert "looks like a column of costs" in caplog.text


@pytest.mark.parametrize("flag", ["school", "Register no", ["school", "Register no"]])
def test_a_key_may_be_headed_differently_in_two_tables(flag, read_files):
    trips = lines(["school", "pupil", "time"], *pairs())
    schools = lines(["fixed cost", "Register no"], *zip(OPENING, DEPOTS, strict=True))
    instance = read_files(trips, facilities=schools, client_column="pupil", facility_column=flag)
    assert optimum(instance) == 141


def test_a_flag_for_the_clients_table_leaves_a_matrix_a_matrix(read_files):
    distances = "zone,701,702,703\n701,0,4,9\n702,4,0,6\n703,9,6,0\n"
    flags = {"clients": "zone,residents\n701,10\n702,20\n703,30\n", "client_column": "zone"}
    for more in ({}, {"facility_column": "zone"}):
        instance = read_files(
            distances, opening_cost=100, weight_column="residents", **flags | more
        )
        assert optimum(instance) == 240


def test_a_table_of_facilities_tells_which_side_they_are_and_names_a_bare_matrix(read_files):
    sites = lines(["name", "fixed cost"], *zip(DEPOTS, OPENING, strict=True))
    for costs in (
        lines(["", *DEPOTS], *BY_ROW),
        lines(["to", "from", "km"], *pairs()),
        lines(*COSTS),
    ):
        instance = read_files(costs, facilities=sites)
        assert (instance.facility_names, optimum(instance)) == (DEPOTS, 141)


def test_an_identifier_stands_in_for_names_that_repeat(read_files):
    shops = "store_id,store_name,lat,lon\nA1,Corner Mart,50.1,4.1\nA2,Corner Mart,50.3,4.4\n"
    instance = read_files(shops, clients="name,lat,lon\nAsh,50.1,4.1\n", opening_cost=5)
    assert (instance.facility_names, optimum(instance)) == (("A1", "A2"), 5)


@pytest.mark.parametrize(
    ("sites", "warns"),
    [("10.0,65.0\n11.5,66.0", True), ("0.1,0.9\n0.7,0.2", False), ("5000.5,70\n5001,71", False)],
)
def test_x_and_y_that_look_like_degrees_are_pointed_out(sites, warns, read_files, caplog):
    read_files(f"X,Y\n{sites}\n", clients=f"X,Y\n{sites}\n")
    assert ("--longitude-column 'X' --latitude-column 'Y'" in caplog.text) == warns


def test_null_forbids_a_pair_and_other_words_get_the_hint(caplog):
    text = "site,client,total_cost\nKiln,Ash,12\nKiln,Birch,NULL\nMill,Ash,22\nMill,Birch,7\n"
    instance = read(text, opening_cost=5)
    assert (instance.service_cost[0, 1], optimum(instance)) == (math.inf, 29)
    assert "line 3: a cost of NULL" in caplog.text
    assert "write inf or leave the row out" in refusal(text.replace("NULL", "n/a"))


def test_the_warning_of_demand_names_the_file_that_has_it(read_files, caplog):
    costs = "facility,client,distance,demand\nKiln,Ash,2,10\nKiln,Birch,3,20\n"
    assert (
        optimum(read_files(costs, clients="name,x,y\nAsh,0,0\nBirch,1,1\n", opening_cost=5)) == 85
    )
    assert caplog.messages[0].startswith("main.csv: each client's costs are multiplied")


@pytest.mark.parametrize("cells", [[""] * 60 + [4, 7], ["12%", "88%"]])
def test_an_unused_column_of_late_numbers_or_of_percentages_gets_a_warning(cells, caplog):
    read(lines(["x", "y", "Bedarf"], *([k, 2 * k, cell] for k, cell in enumerate(cells))))
    assert "no account of it: the column 'Bedarf'" in caplog.text


@pytest.mark.parametrize("headings", [["", "site"], ["from/to"]])
def test_numbers_name_the_rows_after_an_index_and_any_gap(headings):
    gap = [""] * (len(headings) - 1)
    rows = [[k, *gap, 417 + 9 * k, *costs] for k, costs in enumerate(COSTS)]
    instance = read(lines(["", *headings, *SHOPS], *rows))
    assert instance.facility_names == ("417", "426", "435")
    assert instance.service_cost.tolist() == COSTS
