"""A column of `POINT (x y)`, as geopandas and QGIS write one, and whether points are in degrees."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tasks.formats.numbers import plain
from tasks.formats.options import Options
from tasks.formats.source import Source, quoted
from tasks.formats.tables.grid import CellGrid, Row
from tasks.formats.tables.headings import means

# Well-known text, with the SRID that PostGIS puts before it. A height is allowed, and ignored.
_POINT = re.compile(
    r"(?:SRID=(?P<code>\d{1,6});)?(?:MULTI)?POINT ?Z?M? ?"
    r"\(\(? *(?P<x>[^\s(),]+) +(?P<y>[^\s(),]+)(?: +[^\s(),]+){0,2} *\)\)?",
    re.IGNORECASE,
)
_EPSG_CODE = re.compile(r"EPSG\b.*?(\d{4,6})\W*$", re.IGNORECASE)
_OGC_DEGREES = re.compile(r"CRS:?(?:84|83|27)", re.IGNORECASE)
_GEOGRAPHIC_CODES = (4167, 4258, 4267, 4269, 4283, 4326, 4490, 4612, 4617, 4674, 6318, 6668, 7844)
"""WGS 84, and the common national and continental systems in degrees."""
_PROJECTED_CODES = (range(2000, 3800), [3857], range(21000, 32767))
"""The blocks of EPSG codes that hold only projections. The other blocks mix both kinds."""


def with_coordinates(grid: CellGrid, options: Options) -> CellGrid:
    """The table with two columns of coordinates in place of its column of points, if it has one.

    A table that has coordinates already, or that lists pairs, is left as it is.
    """
    cells = ((row, k, cell) for row in grid.sample for k, cell in enumerate(row.cells))
    found = [(row, k) for row, k, cell in cells if "(" in cell and _POINT.fullmatch(cell.strip())]
    if len({position for _, position in found}) != 1:
        return grid
    first_row, position = found[0]
    headers = [
        row
        for row in grid.sample
        if row.line < first_row.line and _cell(row, position) and len(row.cells) > position
    ]
    if not headers or _has_other_use(headers[-1].filled, options):
        return grid
    header = headers[-1]

    def point_in(row: Row) -> re.Match[str]:
        if not (point := _POINT.fullmatch(_cell(row, position))):
            cause = f"{quoted(_cell(row, position))} is not a point, such as POINT (11.5 48.1)."
            raise grid.source.error(row.line, f"{cause} Give the row a point, or remove it.")
        return point

    points = [point_in(row).group("x", "y") for row in grid.rows() if row.line > header.line]
    code = point_in(first_row)["code"]
    axes = axes_of(grid.source, points, code and f"EPSG:{code}", options)

    def rows() -> Iterator[Row]:
        replacements = iter([axes, *points])
        for row in grid.rows():
            if row.line >= header.line:
                before, after = row.cells[:position], row.cells[position + 1 :]
                yield Row(row.line, [*before, *next(replacements), *after])
            else:
                yield row

    return replace(grid, rows=rows)


def _cell(row: Row, position: int) -> str:
    return row.cells[position].strip() if position < len(row.cells) else ""


def _has_other_use(headings: list[str], options: Options) -> bool:
    def has(*roles: str) -> bool:
        return any(means(heading, *roles) for heading in headings)

    named = {heading for role in ("x", "longitude") for heading in options.columns.get(role, ())}
    has_axes = has("longitude") or (has("x") and has("y")) or not named.isdisjoint(headings)
    return has_axes or (has("cost", "distance") and has("client", "destination"))


def epsg_code(system: str) -> int | None:
    match = _EPSG_CODE.search(system)
    return int(match[1]) if match else None


def axes_of(
    source: Source, points: Sequence[Sequence[str]], system: str | None, options: Options
) -> tuple[str, str]:
    """The headings for coordinates: by their system if that is known, or else by their range."""
    degrees, plane = ("longitude", "latitude"), ("x", "y")
    code = epsg_code(system or "")
    if code in _GEOGRAPHIC_CODES or _OGC_DEGREES.search(system or ""):
        return degrees
    if system and any(code in block for block in _PROJECTED_CODES):
        source.warn(None, f"coordinates in {system[:60]} are taken for x and y in a plane.")
        return plane
    if options.distance:
        return degrees if options.distance == "great-circle" else plane
    unknown = f"the coordinate system {system[:60]}" if system else "the points' coordinate system"
    guess = f"{unknown} is not known. Going by their range, the coordinates are taken for"
    if all(abs(plain(x) or 0) <= 360 and abs(plain(y) or 0) <= 90 for x, y in points):
        advice = "If they lie in a plane, give --distance euclidean."
        source.warn(None, f"{guess} longitude and latitude. {advice}")
        return degrees
    source.warn(None, f"{guess} x and y in a plane.")
    return plane
