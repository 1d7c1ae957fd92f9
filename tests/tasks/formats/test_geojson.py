"""GeoJSON points, as the main table or a further one."""

import json

import pytest

from tasks import InputError
from tests.tasks.formats.helpers import contents, read, refusal

PLACES = [[8.125, 50.25], [9.5, 51.375, 120]]
SITES = [{"Nom": "Hall", "fixed cost": 1.125}, {"Nom": "Yard", "fixed cost": 40, "tags": [1]}]


def feature_collection(properties, places=PLACES, shape="Point", **members):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": shape, "coordinates": place}}
        for own, place in zip(properties, places, strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", **members, "features": features}, indent=1)


def test_points_read_as_their_csv_would():
    table = "Nom,fixed cost,lon,lat\nHall,1.125,8.125,50.25\nYard,40,9.5,51.375\n"
    assert contents(read(feature_collection(SITES))) == contents(read(table))


def test_points_are_joined_to_costs_whatever_their_decimal_mark(read_files):
    towns = feature_collection([{"name": 7, "lat": 0}, {"name": 12, "lat": 0}])
    costs = "site;12;7\nYard;1,5;2\nHall;3;4\n"
    instance = read_files(costs, facilities=feature_collection(SITES), clients=towns, decimal=",")
    assert instance.opening_cost.tolist() == [40, 1.125]
    assert instance.client_points.tolist() == [[9.5, 51.375], [8.125, 50.25]]
    assert instance.geographic


METRES = [[32_500_000, 5_600_000], [32_500_300, 5_600_400]]


def crs(system):
    return {"type": "name", "properties": {"name": system}}


@pytest.mark.parametrize(
    ("system", "places", "geographic", "is_guessed"),
    [
        ("urn:ogc:def:crs:OGC:1.3:CRS84", PLACES, True, False),
        ("EPSG:4326", PLACES, True, False),
        ("urn:ogc:def:crs:EPSG:6.6:4326", PLACES, True, False),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", PLACES, True, False),
        ("urn:ogc:def:crs:EPSG::6668", PLACES, True, False),
        ("EPSG:6318", PLACES, True, False),
        ("urn:x:EPSG::27700", PLACES, False, False),
        ("EPSG:4647", METRES, False, True),
        ("EPSG:4547", METRES, False, True),
        ("EPSG:9057", PLACES, True, True),
        ("site grid", METRES, False, True),
    ],
)
def test_a_system_is_told_by_its_code_or_else_by_its_range(
    system, places, geographic, is_guessed, caplog
):
    assert read(feature_collection(SITES, places, crs=crs(system))).geographic == geographic
    assert ("Going by their range" in caplog.text) == is_guessed


def test_a_geometry_may_name_the_system_but_all_must_agree():
    document = json.loads(feature_collection(SITES, METRES))
    one, other = (feature["geometry"] for feature in document["features"])
    one["crs"], other["crs"] = crs("EPSG:25832"), crs("urn:ogc:def:crs:EPSG::25832")
    assert read(json.dumps(document)).service_cost.tolist() == [[0, 500], [500, 0]]
    other["crs"] = crs("EPSG:4326")
    assert "different coordinate systems" in refusal(json.dumps(document))


@pytest.mark.parametrize("nameless", [{}, {"name": None}, {"name": " "}, None])
def test_a_feature_without_a_name_is_called_by_its_id(nameless, caplog):
    document = json.loads(feature_collection([{"name": "Hall"}, nameless]))
    for feature, identifier in zip(document["features"], [31, 17], strict=True):
        feature["id"] = identifier
    assert read(json.dumps(document)).facility_names == ("Hall", "17")
    assert "feature 2: a facility with no name is called by its 'id'" in caplog.text
    assert "not used" not in caplog.text


def test_rows_without_names_are_called_by_their_identifiers_in_any_table():
    table = "name,id,x,y\nHall,a1,0,0\n,b2,3,4\n,c3,6,8\n"
    assert read(table).client_names == ("Hall", "b2", "c3")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (feature_collection([], []), "no features"),
        (feature_collection(SITES)[:-9], "not valid"),
        (feature_collection(SITES, shape="Polygon"), "feature 1: this is a Polygon"),
        (feature_collection(SITES, [[1, 2], []]), "feature 2: this feature has no point"),
        (feature_collection(SITES, [[1, 2], [3, 95]]), "feature 2: the latitude of 'Yard'"),
    ],
    ids=["empty", "cut short", "polygons", "no point", "off the globe"],
)
def test_a_fault_is_reported_with_its_feature(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"Hall": 3, "Yard": 4}', "this is JSON"),
        ("<?xml version='1.0'?>\n<kml/>\n", "this is XML"),
        ("NAME: two\nDIMENSION: 2\n", "whole TSPLIB instance"),
        ("demand\n4\n5\n", "one column of numbers"),
    ],
)
def test_a_further_file_of_another_kind_is_called_by_its_name(text, cause, read_files):
    with pytest.raises(InputError, match=f"clients.csv.*{cause}"):
        read_files("site,a,b\nHall,1,2\n", clients=text)
