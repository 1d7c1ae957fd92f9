"""Find the main table, and those that list the facilities and the clients.

The further tables come from the files of --facilities and --clients, or from the main table's own
sheet.
"""

import os
from pathlib import Path

from tasks.formats.guesses import agreed, kind_named
from tasks.formats.marked_rows import split_marked_rows
from tasks.formats.options import KINDS, OTHER, PLURAL, Kind, Options
from tasks.formats.recognition import is_geojson, recognise
from tasks.formats.source import Source, load_bytes
from tasks.formats.tables.cells import is_cost
from tasks.formats.tables.columns import (
    QUANTITIES,
    VALUE_ROLES,
    ColumnRoles,
    FurtherTables,
    means_or_is_named,
)
from tasks.formats.tables.cutting import cut_into_tables, names_in
from tasks.formats.tables.geojson import geojson_grid
from tasks.formats.tables.geometry import with_coordinates
from tasks.formats.tables.grid import CellGrid, Row, split_text
from tasks.formats.tables.headings import attribute_words, is_keyword, words_in
from tasks.formats.tables.table import InputTable
from tasks.formats.tables.turning import running_down
from tasks.formats.workbooks.reading import text_or_sheet

_WHOLE_INSTANCES = {"tsplib": "TSPLIB", "mathprog": "AMPL", "leasing": "leasing"}


def gather_tables(source: Source, options: Options) -> tuple[ColumnRoles, FurtherTables]:
    """The table of costs, or of the facilities' points, and the further tables."""
    grids = _grids(source, options)
    if options.format in (None, "points"):
        grids = [with_coordinates(grid, options) for grid in grids]
    main_grid = _main_grid(grids, options)
    main = _with_roles(main_grid, options)
    further: FurtherTables = {}
    for grid in grids:
        if grid is not main_grid:
            _add_neighbour(grid, main, further)
    for kind in KINDS:
        if (path := getattr(options, PLURAL[kind])) is not None:
            further[kind] = _open_further(kind, os.fspath(path), main)
    return main, further


def _grids(source: Source, options: Options) -> list[CellGrid]:
    if is_geojson(source):
        return [geojson_grid(source, options)]
    grids = cut_into_tables(split_text(source, options))
    while len(grids) > 1 and _is_preface(grids[0], grids[1], options):
        skipped = grids.pop(0)
        source.warn(skipped.body[0].line, "these rows above the table are skipped as its title.")
    return grids


def _is_preface(grid: CellGrid, following: CellGrid, options: Options) -> bool:
    """Whether a table is only some short remarks above the next, such as `Year, 2024`."""
    is_above = grid.sample[-1].line < following.sample[0].line
    is_short = all(len(row.filled) <= 2 for row in grid.body)
    return (
        is_above
        and is_short
        and not (_has_values(grid, options) or _has_heading(grid, "cost", options))
    )


def _with_roles(grid: CellGrid, options: Options) -> ColumnRoles:
    return ColumnRoles(InputTable(grid, options), options)


def _main_grid(grids: list[CellGrid], options: Options) -> CellGrid:
    """Of several tables, the one with the most costs; without costs, the facilities' points."""
    if len(grids) == 1:
        return grids[0]
    placed = [grid for grid in grids if _has_coordinates(grid, options)]
    counts = {grid: _count_costs(grid, options) for grid in grids if grid not in placed}
    # A table of costs has one for each point at least, and a few remarks have fewer.
    if counts and max(counts.values()) >= max(map(_count_rows, placed), default=0):
        return max(counts, key=counts.__getitem__)
    kinds = [_kind_listed(grid, options) for grid in placed]
    if "facility" in kinds:
        return placed[kinds.index("facility")]
    return placed[kinds.index(None)] if None in kinds else placed[0]


def _has_heading(grid: CellGrid, role: str, options: Options) -> bool:
    return any(means_or_is_named(heading, role, options) for heading in grid.body[0].filled)


def _has_values(grid: CellGrid, options: Options) -> bool:
    """Whether a table has a heading of opening costs, requirements, demands or coordinates."""
    return any(_has_heading(grid, role, options) for role in QUANTITIES)


def _has_coordinates(grid: CellGrid, options: Options) -> bool:
    return any(_has_heading(grid, axis, options) for axis in ("x", "longitude"))


def _count_rows(grid: CellGrid) -> int:
    """The number of rows below the header."""
    return sum(1 for _ in grid.rows()) - len(grid.title) - 1


def _count_costs(grid: CellGrid, options: Options) -> int:
    """About how many numbers a table has under headings that mark them as nothing else."""

    def is_other(heading: str) -> bool:
        has_role = any(means_or_is_named(heading, role, options) for role in QUANTITIES)
        return has_role or "capacity" in attribute_words(heading)

    header, below = grid.body[0], grid.body[-1]
    pairs = zip(header.cells, below.cells, strict=False)
    columns = sum(is_cost(cell) and not is_other(heading) for heading, cell in pairs)
    return columns * _count_rows(grid)


def _kind_listed(grid: CellGrid, options: Options) -> Kind | None:
    """What a table lists: by the heading of its names, or else its values, or else its title."""
    by_names = agreed(kind for kind in KINDS if _has_heading(grid, kind, options))
    by_values = agreed(
        kind for kind in KINDS for role in VALUE_ROLES[kind] if _has_heading(grid, role, options)
    )
    title = " ".join(cell for row in grid.title for cell in row.filled)
    return by_values or by_names or agreed(kind_named([word]) for word in words_in(title))


def _add_neighbour(grid: CellGrid, main: ColumnRoles, further: FurtherTables) -> None:
    """Take another table of the main one's sheet for the facilities or the clients."""
    options, source, line = main.options, grid.source, grid.body[0].line
    turned = running_down(grid, None, main)
    kind = _kind_listed(turned, options)
    if main.has_coordinates and _has_coordinates(turned, options):
        main_kind = _kind_listed(main.table.grid, options)
        kind = kind or (main_kind and OTHER[main_kind])
    place = f"the table that begins in column {min(row.margin for row in grid.body) + 1}"
    if kind and _lists_values(turned, kind, options) and kind not in further:
        further[kind] = _with_roles(turned, options)
        if getattr(options, PLURAL[kind]) is None:
            source.warn(line, f"{place} is taken for a table of the {PLURAL[kind]}.")
        else:
            source.note(f"--{PLURAL[kind]} takes the place of this sheet's table of them.")
    elif _lists_pairs(grid, options) and not _is_remark(grid, main.table.grid):
        cause = f"the sheet holds two tables of costs, one of them {place}. Only one can be read"
        raise source.error(
            line, f"{cause}, so give the one that you want a sheet or a file of its own."
        )
    elif _is_remark(grid, main.table.grid):
        source.warn(line, f"{place} is not used.")
    else:
        raise source.error(
            line,
            f"the sheet holds several tables, and it is not clear what {place} is for. Give it a "
            "sheet or a file of its own, for --facilities or --clients. Or name its column of "
            "numbers with --opening-cost-column or --weight-column.",
        )


def _lists_values(grid: CellGrid, kind: Kind, options: Options) -> bool:
    """In a list of facilities, a column of costs holds their opening costs."""
    is_list = kind == "facility" and not _has_heading(grid, "client", options)
    return _has_values(grid, options) or (is_list and _has_heading(grid, "cost", options))


def _lists_pairs(grid: CellGrid, options: Options) -> bool:
    roles = [("facility", "origin"), ("client", "destination"), ("cost", "distance")]
    return all(any(_has_heading(grid, role, options) for role in either) for either in roles)


def _is_remark(grid: CellGrid, main: CellGrid) -> bool:
    """A table is left aside if it is narrow and above the main one, or beside it and unrelated."""
    if grid.sample[-1].line < main.body[0].line:
        return max(len(row.filled) for row in grid.body) < len(main.body[-1].filled)
    words = {name for name in names_in(grid) if not is_cost(name)}
    return grid.body[0].line <= main.sample[-1].line and words.isdisjoint(names_in(main))


def _open_further(kind: Kind, path: str, main: ColumnRoles) -> ColumnRoles:
    """The table of --facilities or --clients. After a colon, its path may name a sheet."""
    options = main.options
    sheet = None if main.table.source.from_workbook else options.sheet
    if not os.path.exists(path) and os.path.isfile(path.rpartition(":")[0]):  # noqa: PTH110, PTH113
        path, _, sheet = path.rpartition(":")
    ask = f"--{PLURAL[kind]} {path}:NAME"
    source = text_or_sheet(load_bytes(Path(path)), path, options, sheet, ask)
    if (format := recognise(source)) in _WHOLE_INSTANCES:
        cause = f"this is a whole {_WHOLE_INSTANCES[format]} instance"
        raise source.error(None, f"{cause}, but --{PLURAL[kind]} takes a table. Give it alone.")
    source, marked_rows = split_marked_rows(source, options.decimal)
    if marked_rows and source.text != main.table.source.text:  # one file may be given twice
        raise marked_rows[0].error("is read only in the main file. Move the row there.")
    grids = [with_coordinates(grid, options) for grid in _grids(source, options)]
    if options.is_among_places and not grids[0].body:
        return _with_roles(_as_table(grids[0], kind), options)
    if len(grids) > 1:
        grids = [grid for grid in grids if _kind_listed(grid, options) == kind]
    if len(grids) != 1:
        cause = f"this holds several tables, and it is not clear which lists the {PLURAL[kind]}."
        raise source.error(None, f"{cause} Give that one a sheet or a file of its own.")
    return _with_roles(running_down(grids[0], kind, main), options)


def _as_table(names: CellGrid, kind: Kind) -> CellGrid:
    """A single column of names, which is enough to choose among places. It needs no heading."""
    rows = [Row(row.line, ["", row.cells[0]]) for row in names.rows()]
    if rows and is_keyword(rows[0].cells[1]):
        del rows[0]
    return names.with_rows([Row(0, ["", kind]), *rows])
