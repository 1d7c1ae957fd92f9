"""A doubtful reading is never silent, and an ordinary table raises no doubt."""

import math
import re
import shlex

import pytest

from tasks import InputError
from tasks.formats import read_instance
from tests.tasks.formats.helpers import (
    BY_SHOP,
    COSTS,
    DEPOTS,
    EXAMPLES,
    SHOPS,
    labelled,
    lines,
    optimum,
    pairs,
    read,
    refusal,
)
from tests.tasks.formats.test_advice import following
from tests.tasks.formats.test_places import NETWORK, ROADS, SYMMETRIC, TOWNS

PLACES = [(0, 0), (3, 4), (6, 8), (9, 12), (12, 16)]  # the middle one is at 30 from the others
DEGREES = [(50, -k) for k in range(5)]
NUMBERED = [(TOWNS.index(a) + 1, TOWNS.index(b) + 1, km) for a, b, km in ROADS]
BOTH_WAYS = [*NUMBERED, *((b, a, km) for a, b, km in NUMBERED)]
COVERS = lines(["site", *SHOPS], *labelled(DEPOTS, ["1100", "0111", "0001"]))

# The file, the flags that are advised, and the optimum with one open facility.
DOUBTS = [
    *((text, "--pairs symmetric", 21) for text in SYMMETRIC.values()),
    (NETWORK, "--pairs network", 21),
    (NETWORK.replace("km", "length"), "--pairs network", 21),
    (lines(["u", "v", "w"], *NUMBERED), "--pairs network", 21),
    (lines(*BOTH_WAYS[::-1]), "--pairs network", 21),
    (
        lines(["tail", "head", "lanes", "length"], *((a, b, 2, km) for a, b, km in BOTH_WAYS)),
        "--pairs network",
        21,
    ),
    (
        lines(["tail", "head", "lanes", "far"], *((a, b, 2, km) for a, b, km in BOTH_WAYS)),
        "--pairs network --cost-column far",
        21,
    ),
    (COVERS, "--format cover", 1),
    (COVERS.replace("0", ""), "--format cover", 1),
    (COVERS.replace("0", "False").replace("1", "True"), "--format cover", 1),
    (lines(["", "V1", "V2"], *labelled("12345", PLACES)), "--x-column 'V1' --y-column 'V2'", 30),
    (lines(*PLACES), "--x-column '1' --y-column '2'", 30),
    (
        lines(["Ort", "N", "E"], *labelled(TOWNS, DEGREES)),
        "--latitude-column 'N' --longitude-column 'E'",
        428.8,
    ),
    (",X,Y,W\nX,0,2,9\nY,20,0,7\nW,30,40,0\n", "--format matrix", 11),
    (
        lines(
            ["name", "x", "y", "", *"abcd"],
            *([n, 0, 1, "", *c] for n, c in zip(DEPOTS, COSTS, strict=True)),
        ),
        "--format matrix",
        110,
    ),
    (lines(*((x + 0.5, y + 0.5) for x, y in PLACES), between=" "), "--format points", 30),
    (lines(["name", "x", "y"], *labelled(TOWNS, PLACES), between=" "), "--format points", 30),
]


def said_about(text, caplog, **options):
    """All that reading warns of, and its refusal."""
    caplog.clear()
    try:
        read(text, **options)
    except InputError as error:
        return f"{caplog.text}{error}"
    return caplog.text


@pytest.mark.parametrize(("text", "advice", "right"), DOUBTS, ids=lambda x: str(x)[:24])
def test_a_doubt_gives_the_flags_that_give_the_right_value(text, advice, right, caplog):
    said = said_about(text, caplog, max_open=1)
    assert all(flag in said for flag in re.findall(r"--cost-column|--\S+ \S+", advice)), said
    options = following(advice, {"max_open": 1})
    assert optimum(read(text, **options)) == pytest.approx(right, abs=0.05)
    assert " ".join(shlex.split(advice)[:2]) not in said_about(text, caplog, **options)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (
            lines(["lat", "lon"], *((math.radians(a), math.radians(b)) for a, b in DEGREES)),
            "radians",
        ),
        (lines("abcd", *([k + 0.5, 2, 3, 4] for k in range(9))), "more than two dimensions"),
        (
            lines(["Fuel", "north", "May"], ["depot", 70, 31], ["Kiln", 1, 2]),
            "remove the title on line 1",
        ),
        ("client,demand,,a,b\na,1,,2,9\nb,5,,7,1\n", "read as one, row by row"),
        ("name,x,y,status\na,0,0,built\n", "must be open with --open"),
        ("site,client,km,,site,client,km\nA,a,1,,B,a,2\nA,b,1,,B,b,2\n", "two tables of costs"),
    ],
)
def test_a_doubt_that_no_flag_settles_names_its_cause(text, doubt, caplog):
    assert doubt in said_about(text, caplog, max_open=1)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NETWORK, {"pairs": "listed", "rows": "facilities"}),
        (SYMMETRIC["zeros"], {"pairs": "listed", "rows": "facilities"}),
        (lines(["facility", "client", "cost"], *pairs("123", "1234")[1:]), {}),
        (lines(["customer", "North", "South"], *labelled(TOWNS, PLACES)), {}),
        (lines(["", "North", "South"], *labelled(TOWNS, PLACES)), {"rows": "clients"}),
        (lines(["site", *SHOPS], *labelled(["Depot", "Mill", "Quay"], COSTS)), {}),
    ],
)
def test_a_table_that_says_what_it_is_raises_no_doubt(text, options, caplog):
    assert not said_about(text, caplog, max_open=2, **options)


@pytest.mark.parametrize("name", ["costs.csv", "routes.csv", "minutes.csv"])
def test_the_examples_raise_no_doubt(name, caplog):
    read_instance(EXAMPLES / name, max_open=3, unweighted=True)
    assert not caplog.text


@pytest.mark.parametrize("gap", ["", "\n"])
@pytest.mark.parametrize(
    "table",
    [
        lines(["depot", 1, 2, 3, 4], *labelled(DEPOTS, COSTS)),
        lines(["", 1, 2, 3, 4], *labelled(DEPOTS, COSTS)),
        lines(["depot", *SHOPS], *labelled(DEPOTS, COSTS)),
        lines(["", *SHOPS], *labelled(DEPOTS, COSTS)),
        lines(["site", "client", "km"], *pairs()),
    ],
)
def test_a_title_as_wide_as_the_table_is_skipped(table, gap, caplog):
    title = "Freight rates, east coast, May, second draft, by road\n"
    assert read(title + gap + table).service_cost.tolist() == COSTS
    assert "line 1: this row is skipped as a title" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Werk,A,B,C\nDepot,1,2,3\nHall,4,2,9\n",
        "Werk,A,B,C\n\nYard,1,2,3\nHall,4,2,9\n",
        "site,Long Beach,Lat Phrao,Rome\nYard,1,2,3\nHall,4,2,9\n",
        "id,fixed,,1,2,3\n2,5,,1,2,3\n1,6,,4,2,9\n",
    ],
)
def test_a_matrix_that_only_resembles_another_layout_stays_a_matrix(text):
    assert read(text).service_cost.tolist() == [[1, 2, 3], [4, 2, 9]]


def beside(left, right):
    blank = [[""] * len(left[0])] * len(right)
    return lines(*([*a, "", *b] for a, b in zip(left + blank, right, strict=False)))


def test_a_list_beside_an_unnamed_matrix_describes_the_side_that_has_its_names():
    clients = [["client", "demand"], ["Quay", 100], ["Kiln", 1], ["Mill", 10]]
    for rows in (BY_SHOP, BY_SHOP[:3]):
        right = [[a, 10 * b, 100 * c] for a, b, c in rows]
        assert read(beside(clients, [DEPOTS, *rows])).service_cost.tolist() == right
    own_rows = [DEPOTS, [4, 5, 0], [0, 6, 7], [8, 0, 9]]  # each client is at 0 from its own column
    assert read(beside(clients, own_rows)).service_cost[0].tolist() == [400, 0, 80]


def test_a_matrix_beside_points_holds_the_costs_if_its_headings_are_names():
    sites = [["site", "x", "y"], *labelled(DEPOTS, PLACES[:3])]
    assert read(beside(sites, [SHOPS, *COSTS])).service_cost.tolist() == COSTS
    figures = [["visits", "staff", "floors", "doors"], *COSTS]
    assert read(beside(sites, figures)).service_cost[0].tolist() == [0, 5, 10]


@pytest.mark.parametrize(
    ("point", "options", "apart"),
    [
        ("POINT ({} {})", {}, 555.8),
        ("POINT ({} {})", {"distance": "euclidean"}, 5),
        ("Point Z ({} {} 80)", {}, 555.8),
        ("SRID=27700;POINT({} {})", {}, 5),
        ("POINT ({}000 {}000)", {}, 5000),
    ],
)
def test_a_column_of_points_is_coordinates(point, options, apart):
    rows = [(name, point.format(*place), 2) for name, place in zip("ab", PLACES, strict=False)]
    instance = read(lines(["name", "geometry", "fixed"], *rows), **options)
    assert instance.service_cost[0, 1] == pytest.approx(apart, abs=0.05)
    assert (instance.facility_names, instance.opening_cost.tolist()) == (("a", "b"), [2, 2])


def test_a_column_of_points_yields_to_coordinates_and_must_be_whole():
    assert read("x,y,geometry\n0,0,POINT (1 1)\n3,4,POINT (2 2)\n").service_cost[0, 1] == 5
    assert read("geometry\nPOINT (0 0)\nPOINT (300 400)\n").service_cost[0, 1] == 500
    assert "line 3: 'POINT EMPTY' is not a point" in refusal(
        "id,WKT\na,POINT (1 1)\nb,POINT EMPTY\n"
    )


@pytest.mark.parametrize(
    "header",
    [
        ["origin_ward", "dest_ward", "cost", "mode"],
        ["i_plant", "j_client", "cij_cost", "mode"],
        ["FromNode", "ToNode", "distance_to_target", "mode"],
    ],
)
def test_a_known_word_within_a_heading_counts(header):
    text = lines(header, *((*pair, "van") for pair in pairs("123", "1234")))
    assert read(text).service_cost.tolist() == COSTS


def test_a_word_for_a_coordinate_counts_but_not_in_a_name_or_beside_a_matrix():
    assert read("name,pos_x,pos_y\na,0,0\nb,3,4\n").service_cost[0, 1] == 5
    assert read("name,shop_lat,shop_lon\na,0,0\nb,3,4\n").geographic
    assert read("site,Store X,Store Y\na,1,2\n").client_names == ("Store X", "Store Y")
    assert read("site,site_lat,site_lon,a,b\nA,50,4,1,2\n").client_names == ("a", "b")


def test_a_word_in_two_headings_counts_in_neither():
    text = lines(["site", "client", "bus_time_am", "car_time_am"], *((*p, 1) for p in pairs()))
    assert "--cost-column" in refusal(text)


@pytest.mark.parametrize(
    ("text", "options", "advice", "right"),
    [
        (lines("ijc", *pairs()), {}, "--cost-column c --facility-column i --client-column j", 110),
        (
            "a;b;c\nA;x;950\nA;y;1.200\n",
            {},
            "--cost-column c --facility-column a --client-column b --decimal ,",
            2150,
        ),
        (
            "site,depot,client,km,time\nA,Z,a,1,2\n",
            {},
            "--cost-column time --facility-column site",
            2,
        ),
        (
            "id,e,n\nA,0,0\n",
            {"format": "points", "clients": "id,p,q\na,3,4\n"},
            "--x-column e --y-column n --x-column p --y-column q",
            5,
        ),
    ],
)
def test_one_refusal_names_all_the_flags_that_are_missing(text, options, advice, right, read_files):
    with pytest.raises(InputError) as caught:
        read_files(text, **options)
    named = set(re.findall(r"--[\w-]+", str(caught.value))) - {
        "--longitude-column",
        "--latitude-column",
    }
    assert named == set(re.findall(r"--[\w-]+", advice))
    assert ("clients.csv" in str(caught.value)) == ("clients" in options)
    assert optimum(read_files(text, **following(advice, options), max_open=1)) == right
