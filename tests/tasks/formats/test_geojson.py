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


@pytest.mark.parametrize(
    ("system", "geographic"),
    [("urn:ogc:def:crs:OGC:1.3:CRS84", True), ("EPSG:4326", True), ("urn:x:EPSG::27700", False)],
)
def test_projected_coordinates_lie_in_a_plane(system, geographic):
    text = feature_collection([None, None], crs={"type": "name", "properties": {"name": system}})
    assert read(text).geographic == geographic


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
