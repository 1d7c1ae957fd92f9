"""Doing as a refusal or a warning says leads to the right value."""

import logging
import re
import shlex

import pytest

from sweep.cli.solve import command
from tasks import InputError
from tasks.formats.options import Options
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
from tests.tasks.formats.test_layouts import DEMAND, laid_out
from tests.tasks.formats.test_mathprog import FIXED, TABLE, TURNED

MATRIX = lines(["site", *SHOPS], *labelled(DEPOTS, COSTS))
LONG = lines(["site", "client", "cost"], *pairs())
SITES = list(zip(DEPOTS, OPENING, strict=True))
FEE = {"opening_cost": 30}
TOWN = {"clients": "name,x,y\na,3,4\n"}


def long_with(heading, value):
    return lines(["site", "client", "cost", heading], *((*pair, value) for pair in pairs()))


# The file, its options, the flags that are advised with their values filled in, and the optimum.
REFUSALS = [
    (
        lines(["site", *DEPOTS], *labelled(SHOPS, BY_SHOP), ["fixed", *OPENING]),
        {},
        "--rows clients",
        141,
    ),
    (
        lines(["site", "demand", *SHOPS], *labelled(DEPOTS, labelled("789", COSTS))),
        FEE,
        "--rows facilities",
        138,
    ),
    (lines(range(4), *COSTS), FEE, "--header", 138),
    ("0,1,2\n1,0,1\n2,1,0\n", FEE, "--no-header", 32),
    (lines(*COSTS, between=" "), FEE, "--format matrix", 138),
    (lines(*COSTS, between="\t"), FEE, "--format matrix", 138),
    (LONG.replace("cost", "price"), FEE, "--cost-column price", 138),
    (
        lines("ijc", *pairs("123", "1234")),
        FEE | {"facility_column": "i"},
        "--cost-column c",
        138,
    ),
    (MATRIX, FEE | {"clients": "client,demand\nAsh,1\nFir,1\n"}, "--drop-unmatched", 42),
    (MATRIX, FEE | {"clients": "client,requirement\nAsh,1\n"}, "--drop-unmatched", 42),
    (long_with("transport cost", 1), FEE, "--cost-column cost", 138),
    (long_with("lane", 1).replace("site", "school"), FEE, "--facility-column school", 138),
    (long_with("lane", 1).replace("client", "pupil"), FEE, "--client-column pupil", 138),
    (long_with("depot", "Z"), FEE, "--facility-column site", 138),
    (long_with("fixed cost", ""), {}, "--opening-cost 30", 138),
    ("site;a;b\nA;950;1.200\n", FEE, "--decimal ,", 2180),
    ("site;a;b\nA;950;1.200\n", FEE, "--decimal .", 981.2),
    ("site,fixed,setup cost,x,y\nA,1,2,0,0\n", TOWN, "--opening-cost-column fixed", 6),
    (
        "site,x,y\nA,0,0\n",
        {"clients": "x,y,demand,Demands\n3,4,2,9\n"},
        "--weight-column demand",
        10,
    ),
    (
        "site,x,y\nA,0,0\n",
        {"clients": "x,y,required,redundancy\n3,4,1,9\n"},
        "--requirement-column required",
        5,
    ),
    ("id,e,n\nA,0,0\n", {"clients": "id,e,n\na,3,4\n"}, "--x-column e --y-column n", 5),
    (
        "id,e,n\nA,0,0\n",
        {"clients": "id,e,n\na,0,1\n"},
        "--longitude-column e --latitude-column n",
        111.195,
    ),
    ("A,7,0,0\n", {"clients": "a,7,3,4\n"}, "--x-column 3 --y-column 4", 5),
    ("customer,x,y\nA,0,0\n", TOWN, "--facility-column customer", 5),
    (
        lines(["school", *SHOPS], *labelled("123", COSTS)),
        {"facility_column": "school", "facilities": "rank,reg,fixed\n3,1,30\n1,2,25\n2,3,40\n"},
        "--facility-column reg",
        141,
    ),
    (FIXED + TABLE + TABLE.replace(" t ", " u ").replace("12", "1"), {}, "--cost-column t", 141),
    (
        TABLE + FIXED.replace("FixedCost", "a") + "param b := Kiln 1 Mill 1 Quay 1;",
        {},
        "--opening-cost-column a",
        141,
    ),
    (laid_out("vectors", [1, 2, 3], [2] * 3, [[1, 1, 1]] * 3), {}, "--format vectors", 4),
    (laid_out("avella", [1, 2, 3], [2] * 3, [[1, 1, 1]] * 3), {}, "--format avella", 7),
    ("#penalty;1.200\nsite;a\nA;5000\n", FEE, "--decimal ,", 1200),
    ("site,x,y\nA,1,2\n", {"facilities": "site,fixed\nA,30\n"}, "--format matrix", 33),
    ("site,a,b\nA,1,2\n\nclient,Bedarf\na,10\nb,1\n", FEE, "--weight-column Bedarf", 42),
    ("site,a,b\nA,1,2\n\nsite,Miete\nA,10\n", {}, "--opening-cost-column Miete", 13),
    (
        "site,a,b,Miete\nA,1,2,30\nBedarf,10,1,\n",
        {},
        "--weight-column Bedarf --opening-cost-column Miete",
        42,
    ),
    ("0 0\n3 4\n6 8\n", FEE, "--format points", 40),
    ("3 4\n6 8\n0 0\n", FEE, "--format points", 40),
    (MATRIX, {"radius": 12}, "--radius 16", 3),
    (MATRIX, {"radius": 12}, "--max-open 2", 2),
    (MATRIX, {"radius": 40, "requirement": 2}, "--max-open 3", 1),
]
WARNINGS = [
    ("site,x,y\nA,1,2\n", FEE, "--format matrix", 33),
    ("site,lat,lon,a\nA,50,4,2\n", FEE, "--format matrix", 32),
    ("x,y,Bedarf\n0,0,2\n3,4,3\n", FEE, "--weight-column Bedarf", 40),
    (
        lines(["", "Ort", *DEPOTS], *labelled("0123", labelled([7, 3, 9, 4], BY_SHOP))),
        FEE,
        "--client-column Ort",
        138,
    ),
    (lines(["", *DEPOTS], *labelled(SHOPS, BY_SHOP)), FEE, "--rows clients", 138),
    (lines(["to", "from", "km"], *pairs()), FEE, "--rows clients", 138),
    (TURNED, FEE, "--rows clients", 138),
    (lines(["Werk", 7, 9, 3, 5], *labelled(DEPOTS, COSTS)), FEE, "--header", 138),
    (lines(["Werk", *SHOPS], *labelled([7, 3, 9], COSTS)), FEE, "--facility-column Werk", 138),
    (lines(["Ort", *DEPOTS], *labelled([7, 3, 9, 4], BY_SHOP)), FEE, "--client-column Ort", 138),
    (
        lines(["site", "rent", *SHOPS], *labelled(DEPOTS, labelled(OPENING, COSTS))),
        {},
        "--opening-cost-column rent",
        141,
    ),
    (MATRIX, {"facilities": lines(*SITES)}, "--opening-cost-column 2", 141),
    (long_with("demand", 2), FEE, "--weight-column demand", 196),
    (long_with("demand", 2).replace("cost", "km"), FEE, "--unweighted", 138),
    (laid_out("holmberg", OPENING, [40] * 4, COSTS), {}, "--format holmberg", 141),
    (laid_out("avella", OPENING, DEMAND, COSTS), {}, "--unweighted", 141),
]


def following(advice, options):
    """The options, with what the command line makes of some more flags."""
    parsed = command.make_context("solve", ["file", *shlex.split(advice)]).params
    unset = command.make_context("solve", ["file"]).params
    added = {name: value for name, value in parsed.items() if value != unset[name]}
    for name in added.keys() & options.keys():
        if name.endswith("_column"):
            added[name] = (options[name], *added[name])
    return options | added


def advises(message, advice):
    """It has each flag, and its value too unless that is the user's own word or number."""
    flags = re.findall(r"--(?:rows|format|decimal) \S+|--[\w-]+", advice)
    return all(flag in message for flag in flags)


@pytest.mark.parametrize(
    ("text", "options", "advice", "right"), REFUSALS, ids=lambda x: str(x)[:22]
)
def test_the_advice_of_a_refusal(text, options, advice, right, read_files):
    with pytest.raises(InputError) as caught:
        read_files(text, **options)
    assert advises(str(caught.value), advice), caught.value
    assert optimum(read_files(text, **following(advice, options))) == pytest.approx(right, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "advice", "right"), WARNINGS, ids=lambda x: str(x)[:22]
)
def test_the_advice_of_a_warning(text, options, advice, right, read_files, caplog):
    caplog.set_level(logging.WARNING)
    assert optimum(read_files(text, **options)) != right
    assert advises(caplog.text, advice)
    assert optimum(read_files(text, **following(advice, options))) == right


def test_points_given_alone_serve_themselves_until_the_clients_are_added(read_files, caplog):
    assert optimum(read_files("name,x,y\nA,0,0\n")) == 0
    assert "with --clients" in caplog.text
    assert optimum(read_files("name,x,y\nA,0,0\n", **TOWN)) == 5


@pytest.mark.parametrize(
    ("text", "options", "advice", "edited", "followed", "right"),
    [
        (MATRIX, {"format": "cover"}, "give --radius in its place", MATRIX, {"radius": 33}, 2),
        (
            "3\n3 4 1\n6 8 1\n0 0 1\n",
            {},
            "with the same separator as the rows have. Then give --format points",
            "x y demand\n0 0 1\n3 4 1\n6 8 1\n",
            FEE | {"format": "points"},
            40,
        ),
        (
            "2 3\n5 1 7\n2\n1 2\n1\n3\n",
            {},
            "a column headed opening_cost. Then give --format cover",
            "set,opening_cost,a,b\nA,5,1,0\nB,1,1,0\nC,7,0,1\n",
            {"format": "cover"},
            8,
        ),
    ],
)
def test_advice_that_takes_more_than_a_further_flag(text, options, advice, edited, followed, right):
    assert advice in refusal(text, **options)
    assert optimum(read(edited, **followed)) == right


def test_an_unknown_code_page_is_fixed_by_one_that_is_offered():
    data = MATRIX.replace("Ash", "Åsa").encode("cp1252")
    with pytest.raises(InputError, match="cp1252"):
        read(data, encoding="windows")
    assert read(data, encoding="cp1252").client_names[0] == "Åsa"


def test_every_option_is_a_flag():
    assert vars(Options()).keys() <= {option.name for option in command.params}


@pytest.mark.parametrize(
    "options",
    [
        {"rows": "client"},
        {"sheet": 1},
        {"open": 1.5},
        {"closed": [True]},
        {"unweighted": "no"},
        {"clients": 3},
    ],
)
def test_an_option_of_the_wrong_type_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Options.from_keywords(options)
