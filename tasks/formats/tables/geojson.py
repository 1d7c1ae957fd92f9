"""GeoJSON points as a table: a row for each feature, with its properties and its coordinates."""

import json
import re
from dataclasses import replace
from typing import Any

from tasks.formats.numbers import plain
from tasks.formats.source import Source, listed
from tasks.formats.tables.grid import CellGrid, Row
from tasks.formats.tables.headings import means

# The standard (RFC 7946) allows only degrees, but GIS programs still name other systems.
_EPSG_CODE = re.compile(r"EPSG\b.*?(\d{4,6})\W*$", re.IGNORECASE)
_OGC_DEGREES = re.compile(r"CRS:?(?:84|83|27)", re.IGNORECASE)
_GEOGRAPHIC_CODES = (4167, 4258, 4267, 4269, 4283, 4326, 4490, 4612, 4617, 4674, 6318, 6668, 7844)
"""WGS 84, and the common national and continental systems in degrees."""
_PROJECTED_CODES = (range(2000, 3800), [3857], range(21000, 32767))
"""The blocks of EPSG codes that hold only projections. The other blocks mix both kinds."""


def geojson_grid(source: Source) -> CellGrid:
    """The table of a FeatureCollection. Its header has no line, and its rows count from 1."""
    document = _parsed(source)
    features = document.get("features", [document])
    if not isinstance(features, list) or not features:
        raise source.error(None, "this GeoJSON has no features.")
    source = replace(source, from_geojson=True)
    points = [_coordinates(source, number, each) for number, each in enumerate(features, 1)]
    properties = _properties(features)
    is_geographic = _is_geographic(source, _system(source, document, features), points)
    axes = ["longitude", "latitude"] if is_geographic else ["x", "y"]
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


def _properties(features: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The properties of each feature. Unless all have names, a feature's `id` is one of them."""
    given = [feature.get("properties") for feature in features]
    properties = [own if isinstance(own, dict) else {} for own in given]
    headings = {heading for own in properties for heading in own}
    naming = [heading for heading in headings if means(heading, "name")]
    if any(all(_cell(own.get(heading)).strip() for own in properties) for heading in naming):
        return properties
    return [
        own | {"id": feature["id"]} if "id" in feature else own
        for feature, own in zip(features, properties, strict=True)
    ]


def _system(source: Source, document: dict[str, Any], features: list[dict[str, Any]]) -> str | None:
    """The coordinate system, which the collection, a feature or a geometry may name."""
    overall = _named_system(document)
    named = [_named_system(each["geometry"]) or _named_system(each) or overall for each in features]
    systems = {_epsg_code(name) or name: name for name in named if name}
    if len(systems) > 1:
        cause = f"the features have different coordinate systems: {listed([*systems.values()], 3)}."
        raise source.error(None, f"{cause} Export them all in one.")
    return next(iter(systems.values()), None)


def _named_system(member: dict[str, Any]) -> str | None:
    match member.get("crs"):
        case {"properties": {"name": str(name)} | {"href": str(name)}} | str(name):
            return name[:200]
        case {"properties": {"code": str(code)}}:
            return f"EPSG:{code[:20]}"
    return None


def _epsg_code(system: str) -> int | None:
    match = _EPSG_CODE.search(system)
    return int(match[1]) if match else None


def _is_geographic(source: Source, system: str | None, points: list[list[str]]) -> bool:
    """Whether the coordinates are degrees: by the system if it is known, or else by their range."""
    if system is None or _OGC_DEGREES.search(system):
        return True
    code = _epsg_code(system)
    if code in _GEOGRAPHIC_CODES:
        return True
    if code and any(code in block for block in _PROJECTED_CODES):
        source.warn(None, f"coordinates in {system[:60]} are taken for x and y in a plane.")
        return False
    unknown = f"the coordinate system {system[:60]} is not known. Going by their range"
    if all(abs(plain(x) or 0) <= 360 and abs(plain(y) or 0) <= 90 for x, y in points):
        advice = "If they lie in a plane, give --distance euclidean."
        source.warn(None, f"{unknown}, the coordinates are taken for degrees. {advice}")
        return True
    source.warn(None, f"{unknown}, the coordinates are taken for x and y in a plane.")
    return False


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)
