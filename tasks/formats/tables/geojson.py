"""GeoJSON points as a table: a row for each feature, with its properties and its coordinates."""

import json
import re
from dataclasses import replace
from typing import Any

from tasks.formats.source import Source
from tasks.formats.tables.grid import CellGrid, Row
from tasks.formats.tables.headings import means

# The standard (RFC 7946) allows only degrees, but GIS programs still name other systems.
_IN_DEGREES = re.compile(r"CRS8[34]|CRS27|EPSG\D+(?:[\d.]+:)?(?:4\d{3}|7844)$", re.IGNORECASE)


def geojson_grid(source: Source) -> CellGrid:
    """The table of a FeatureCollection. Its header has no line, and its rows count from 1."""
    document = _parsed(source)
    features = document.get("features", [document])
    if not isinstance(features, list) or not features:
        raise source.error(None, "this GeoJSON has no features.")
    source = replace(source, from_geojson=True)
    points = [_coordinates(source, number, each) for number, each in enumerate(features, 1)]
    properties = [_properties(feature) for feature in features]
    axes = _axes(source, document)
    names = dict.fromkeys(name for each in properties for name in each)
    header = [name for name in names if not means(name, "longitude", "latitude", *axes)]

    rows = [Row(0, header + axes)]
    for number, (values, point) in enumerate(zip(properties, points, strict=True), 1):
        rows.append(Row(number, [_cell(values.get(name)) for name in header] + point))
    return CellGrid(source, ",", lambda: iter(rows), decimal=".")


def _parsed(source: Source) -> dict[str, Any]:
    """The document, with its numbers as the text that the file has for them."""
    try:
        document: dict[str, Any] = json.loads(source.text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        cause = f"this GeoJSON is not valid ({error.msg}). Export it again, as a FeatureCollection."
        raise source.error(error.lineno, cause) from None
    except RecursionError:
        raise source.error(None, "this GeoJSON is nested too deeply.") from None
    return document


def _coordinates(source: Source, number: int, feature: object) -> list[str]:
    match feature:
        case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
            return [_cell(x), _cell(y)]
        case {"geometry": {"type": "MultiPoint", "coordinates": [[x, y, *_]]}}:
            return [_cell(x), _cell(y)]
        case {"geometry": {"type": str(shape)}} if shape != "Point":
            cause = f"this is a {shape[:30]}, but only points are read. Export the centroids."
            raise source.error(number, cause)
    raise source.error(number, "this feature has no point. Give it one, or remove it.")


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    if not isinstance(properties, dict):
        properties = {}
    if "id" in feature and not any(means(name, "name") for name in properties):
        return properties | {"id": feature["id"]}
    return properties


def _axes(source: Source, document: dict[str, Any]) -> list[str]:
    match document:
        case {"crs": {"properties": {"name": str(system)}}} if not _IN_DEGREES.search(system):
            source.warn(None, f"coordinates in {system[:60]} are taken for x and y in a plane.")
            return ["x", "y"]
    return ["longitude", "latitude"]


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)
