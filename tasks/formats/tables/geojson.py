"""GeoJSON points as a table: a row for each feature, with its properties and its coordinates."""

import json
from dataclasses import replace
from typing import Any

from tasks.formats.options import Options
from tasks.formats.source import Source, listed
from tasks.formats.tables.geometry import axes_of, epsg_code
from tasks.formats.tables.grid import CellGrid, Row
from tasks.formats.tables.headings import means


def geojson_grid(source: Source, options: Options) -> CellGrid:
    """The table of a FeatureCollection. Its header has no line, and its rows count from 1."""
    document = _parsed(source)
    features = document.get("features", [document])
    if not isinstance(features, list) or not features:
        raise source.error(None, "this GeoJSON has no features.")
    source = replace(source, from_geojson=True)
    points = [_coordinates(source, number, each) for number, each in enumerate(features, 1)]
    properties = _properties(features)
    # The standard (RFC 7946) allows only degrees, but GIS programs still name other systems.
    system = _system(source, document, features) or "CRS84"
    axes = list(axes_of(source, points, system, options))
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
    systems = {epsg_code(name) or name: name for name in named if name}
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


def _cell(value: object) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else json.dumps(value)
