"""Tables of facilities and clients: alone, or joined to costs."""

import math

import pytest

import tasks
from tests.tasks.formats.helpers import ROADS, SITES, TRACTS, contents, needs_public


@pytest.fixture
def read(read_files):
    return read_files


PLANE = "name,x,y,opening cost\nA,0,0,5\nB,-3,0,6\n"
TOWNS = "Y,X,Name,Demand,Requirement\n4,0,007,10,2\n0,1,NA,1,1\n"
COSTS = "site,client,km\nB,NA,7\nB,007,8\nA,007,9\n"


def test_points_in_a_plane_give_distances_times_demand(read):
    instance = read(PLANE, clients=TOWNS)
    assert contents(instance) == ([5, 6], [[40, 1], [50, 4]], [2, 1], ("A", "B"), ("007", "NA"))
    assert instance.client_points.tolist() == [[0, 4], [1, 0]]
    assert not instance.geographic


def test_latitude_and_longitude_give_great_circles_in_kilometres(read):
    instance = read("lat,lon\n0,179.5\n60,0\n", clients="long,lat\n-179.5,0\n180,60\n")
    degree = 2 * math.pi * 6371.0088 / 360
    assert instance.service_cost[0, 0] == pytest.approx(degree)  # across the date line
    assert instance.service_cost[1, 1] == pytest.approx(60 * degree)  # over the pole
    assert instance.geographic
    assert instance.facility_points.tolist() == [[179.5, 0], [0, 60]]


def test_one_table_may_be_both_the_facilities_and_the_clients(read):
    assert read(PLANE, clients=PLANE).service_cost.tolist() == [[0, 3], [3, 0]]


def test_one_table_alone_is_both_too(read, caplog):
    instance = read("x,y,fixed cost,demand,Umsatz\n0,0,5,1,7\n3,4,6,2,9\n")
    assert contents(instance) == ([5, 6], [[0, 10], [5, 0]], [1, 1], ("1", "2"), ("1", "2"))
    assert "both a facility and a client" in caplog.text
    assert caplog.text.count("no account of it: the column 'Umsatz'. ") == 1


@pytest.mark.parametrize(
    ("county", "names"),
    [("Vale", ("Ford (Fell)", "Holt", "Ford (Vale)")), ("Fell", ("Ford (1)", "Holt", "Ford (3)"))],
)
def test_points_that_share_a_name_are_told_apart(read, county, names, caplog):
    towns = f"town,county,x,y\nFord,Fell,0,1\nHolt,Fell,0,2\nFord,{county},0,3\n"
    instance = read(PLANE, clients=towns)
    assert instance.client_names == names
    assert instance.service_cost[0].tolist() == [1, 2, 3]
    assert "share a name" in caplog.text


def test_flags_name_unusual_columns_in_either_table(read):
    sites, towns = "id,e,n,rent\nA,0,0,5\n", "id,e,n,people\na,3,4,2\n"
    with pytest.raises(tasks.InputError, match="--x-column"):
        read(sites, clients=towns)
    flags = {"x_column": "e", "y_column": "n", "opening_cost_column": "rent"}
    instance = read(sites, clients=towns, weight_column="people", **flags)
    assert contents(instance) == ([5], [[10]], [1], ("A",), ("a",))


@pytest.mark.parametrize("costs", [COSTS, "site,NA,007\nB,7,8\nA,inf,9\n"])
def test_costs_are_joined_to_the_tables_by_name_not_by_order(read, costs):
    instance = read(costs, facilities=PLANE, clients=TOWNS)
    expected = [6, 5], [[7, 80], [math.inf, 90]], [1, 2], ("B", "A"), ("NA", "007")
    assert contents(instance) == expected
    assert instance.facility_points.tolist() == [[-3, 0], [0, 0]]


@pytest.mark.parametrize(
    ("main", "clients", "message"),
    [
        (COSTS, TOWNS.replace("NA", "007"), "clients.csv, line 3: client '007' appears twice"),
        (PLANE, TOWNS.replace("4,0", ",0"), "clients.csv, line 2: the y of '007' is missing"),
        (PLANE, TOWNS.replace(",10,", ",,"), "clients.csv, line 2: client '007' has no weight"),
        (PLANE, TOWNS.replace("10,2", "10,3"), "line 2: Infeasible: client '007'"),
        (PLANE, TOWNS + "4,1,Total,11,1\n", "line 4: client 'Total' looks like a total"),
        (PLANE, "lat,lon\n1,2\n", "main.csv: this table has x and y"),
        ("lat,lon\n1,2\n", "lat,lon\n-122,37\n", "line 2: the latitude of '1' is -122"),
        (TOWNS, PLANE, "Swap the files"),
        (COSTS, TOWNS.replace("007", "7"), "main.csv, line 3: client '007' is not in"),
        (COSTS, TOWNS + "1,1,Far,1,1\n", "clients.csv, line 4: client 'Far' has no cost"),
        ("site,007,NA\nA,1,1\nrequirement,1,1\n", TOWNS, "has requirement 2 here, but 1 in"),
    ],
)
def test_a_fault_is_blamed_on_the_file_that_has_it(read, main, clients, message):
    with pytest.raises(tasks.InputError, match=message):
        read(main, clients=clients)


@needs_public
def test_san_franciscos_roads_are_a_little_longer_than_the_great_circles():
    roads = tasks.read_instance(ROADS, facilities=SITES, clients=TRACTS, unweighted=True)
    direct = tasks.read_instance(SITES, clients=TRACTS)
    rows = [direct.facility_names.index(name) for name in roads.facility_names]
    columns = [direct.client_names.index(name) for name in roads.client_names]
    detour = roads.service_cost - 1000 * direct.service_cost[rows][:, columns]
    assert detour.shape == (16, 205)
    assert 0 < detour.mean() < 0.4 * roads.service_cost.mean()
