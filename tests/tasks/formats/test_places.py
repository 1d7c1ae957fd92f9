"""Costs among one set of places: symmetric tables, and roads."""

import itertools

import numpy as np
import pytest

from tasks import InputError
from tasks.formats import completing
from tests.tasks.formats.helpers import labelled, lines, optimum, read, refusal

TOWNS = ("Ely", "Hay", "Rye", "Ure", "Wem")
ROADS = [
    ("Ely", "Hay", 3),
    ("Hay", "Rye", 4),
    ("Rye", "Ure", 2),
    ("Ure", "Wem", 6),
    ("Hay", "Wem", 20),
]
ALONG = np.array([0, 3, 7, 9, 15])
PATHS = np.abs(ALONG[:, None] - ALONG).tolist()
NETWORK = lines(["from", "to", "km"], *ROADS)


def listing(pairs):
    return lines(["from", "to", "km"], *((TOWNS[i], TOWNS[j], PATHS[i][j]) for i, j in pairs))


def triangle(empty, upper=False):
    rows = [
        [empty if (j < i if upper else j > i) else PATHS[i][j] for j in range(5)] for i in range(5)
    ]
    return lines(["", *TOWNS], *labelled(TOWNS, rows))


def costs(instance):
    rows = [instance.facility_names.index(town) for town in TOWNS]
    columns = [instance.client_names.index(town) for town in TOWNS]
    return instance.service_cost[np.ix_(rows, columns)].tolist()


SYMMETRIC = {
    "each pair once": listing(itertools.combinations(range(5), 2)),
    "no place with itself": listing(itertools.permutations(range(5), 2)),
    "zeros": triangle(0),
    "zeros below": triangle(0, upper=True),
    "blanks": triangle(""),
    "blanks below": triangle("", upper=True),
    "short rows": lines(["", *TOWNS], *([TOWNS[i], *PATHS[i][: i + 1]] for i in range(5))),
}


@pytest.mark.parametrize(
    "text",
    [
        *SYMMETRIC.values(),
        triangle("inf"),
        triangle("").replace(",0", ","),
        lines(["", *TOWNS[:4]], *([TOWNS[i], *PATHS[i][:i]] for i in range(1, 5))),
        lines(["", *TOWNS], *labelled(TOWNS[::-1], PATHS[::-1])),
    ],
)
def test_half_of_a_symmetric_table_gives_the_whole(text, caplog):
    assert costs(read(text, pairs="symmetric", max_open=1)) == PATHS
    assert not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        NETWORK,
        lines(["from", "to", "km"], *ROADS, *((b, a, km) for a, b, km in ROADS), ("Ely", "Ely", 5)),
        lines(["from", "to", "km"], ("Hay", "Ely", 8), *ROADS, ("Ely", "Hay", 9)),
        lines(["source", "target", "weight"], *ROADS),
        lines(
            ["id", "u", "v", "lanes", "length"],
            *((k, a, b, 2, km) for k, (a, b, km) in enumerate(ROADS)),
        ),
        lines(*ROADS),
        lines(*ROADS, between=" "),
        lines(
            ["", *TOWNS],
            *(
                [a, *({(x, y): km for x, y, km in ROADS}.get((a, b), "") for b in TOWNS)]
                for a in TOWNS
            ),
        ),
    ],
)
def test_roads_give_shortest_paths(text):
    assert costs(read(text, pairs="network")) == PATHS


def test_numbered_roads_are_not_taken_for_a_benchmark():
    instance = read("1 2 2\n2 3 5\n3 4 1\n4 5 1\n", pairs="network")
    assert instance.service_cost[0].tolist() == [0, 2, 7, 8, 9]


def test_a_road_may_have_no_length_and_a_path_may_end_at_the_radius():
    text = "from,to,km\na,b,0\nb,c,0.1\nc,d,0.2\nd,e,0.3\n"
    assert read(text, pairs="network").service_cost[0, 1] == 0
    assert np.isfinite(read(text, pairs="network", radius=0.3).service_cost[0]).sum() == 4


@pytest.mark.parametrize(("text", "pairs"), [(NETWORK, "network"), (triangle(""), "symmetric")])
def test_further_tables_choose_among_the_places(text, pairs, read_files):
    tables = {"facilities": "site,fixed\nWem,1\nHay,2\n", "clients": "town,demand\nUre,10\nEly,1\n"}
    instance = read_files(text, pairs=pairs, **tables)
    assert (instance.facility_names, instance.client_names) == (("Hay", "Wem"), ("Ely", "Ure"))
    assert instance.service_cost.tolist() == [[3, 60], [15, 60]]
    assert optimum(read_files(text, pairs=pairs, radius=6, **tables)) == 2
    assert optimum(read_files(text, pairs=pairs, radius=6, max_open=1, closed="Hay", **tables)) == 1


@pytest.mark.parametrize("few", ["facilities", "clients"])
def test_a_radius_on_roads_covers_the_pairs_that_their_matrix_does(few, read_files):
    rng = np.random.default_rng(0)
    roads = lines("uvw", *((k, rng.integers(k), rng.integers(9)) for k in [*range(1, 200)] * 2))
    options = {
        "pairs": "network",
        few: lines(["name", "note"], *((k, "town") for k in range(0, 200, 2))),
    }
    matrix = read_files(roads, **options).service_cost
    assert sorted(matrix.shape) == [100, 200]
    covers = read_files(roads, radius=7, max_open=1, **options).service_cost
    assert (np.isfinite(covers) == (matrix <= 7)).all()


@pytest.mark.parametrize("sites", ["Wem\nHay\n", "name\nWem\nHay\n"])
def test_a_column_of_names_is_enough_to_choose(sites, read_files):
    assert read_files(NETWORK, pairs="network", facilities=sites).facility_names == ("Hay", "Wem")
    assert read_files("1,7,4\n7,3,2\n", pairs="network", clients="7\n3\n").client_names == (
        "7",
        "3",
    )


def test_a_client_that_no_road_reaches_is_named(read_files, caplog):
    apart, sites = NETWORK + "Isle,Skye,1\n", "site,fixed\nEly,1\n"
    with pytest.raises(
        InputError, match=r"no road leads from any facility to 'Isle', 'Skye'.*--penalty"
    ):
        read_files(apart, pairs="network", facilities=sites)
    assert "2 separate networks. No path joins 'Isle' and 'Ely'" in caplog.text
    assert optimum(read_files(apart, pairs="network", facilities=sites, penalty=50)) == 135
    with pytest.raises(InputError, match="client 'Isle' is on no road"):
        read_files(NETWORK, pairs="network", clients="town,demand\nEly,1\nIsle,1\n")


def test_a_network_too_large_for_its_matrix_still_takes_a_radius(monkeypatch):
    monkeypatch.setattr(completing, "MAX_PAIRS", 24)
    assert "--facilities" in refusal(NETWORK, pairs="network")
    assert optimum(read(NETWORK, pairs="network", radius=6)) == 2


@pytest.mark.parametrize(
    ("text", "warning", "first_row"),
    [
        ("from,to,km\na,b,1\nb,a,2\n", "'b' and 'a' have two costs", [0, 1]),
        (",a,b\na,0,1\nb,2,0\n", "have two costs", [0, 1]),
        ("from,to,km\na,a,4\nb,a,2\n", "a place is at 0 from itself", [0, 2]),
        ("from,to,km\na,b,1\nb,c,2\n", "give --pairs network", [0, 1, np.inf]),
        ("from,to,km\na,b,1\nB,a,2\n", "'b' and 'B' are taken as different", [0, 2, 1]),
        (",V1,V2\na,0,\nb,2,0\n", "the same places in the same order", [0, 2]),
    ],
)
def test_what_does_not_fit_a_symmetric_table_gets_a_warning(text, warning, first_row, caplog):
    assert read(text, pairs="symmetric").service_cost[0].tolist() == first_row
    assert warning in caplog.text


def test_only_a_matrix_may_have_short_rows():
    assert "truncated" in refusal(NETWORK + "Wem", pairs="network")


def test_what_cannot_be_symmetric_is_refused():
    assert "missing in both directions" in refusal(
        triangle("").replace("Hay,3", "Hay,"), pairs="symmetric"
    )
    assert "not square" in refusal(
        "site,a,b,c,d,e\nA,1,2,3,4,5\n", pairs="symmetric", format="matrix"
    )
    assert "--pairs has no use" in refusal("name,x,y\nA,0,0\n", pairs="network")
