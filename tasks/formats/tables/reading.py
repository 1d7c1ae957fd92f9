"""Tell the shape of a table from its header, and read it with the tables that go with it."""

import os
from pathlib import Path

from tasks.formats.guesses import warn_demand_included, warn_weighted
from tasks.formats.options import KINDS, PLURAL, Kind, Options, flag
from tasks.formats.parsed import ParsedInstance
from tasks.formats.source import Source, load_bytes
from tasks.formats.tables.attributes import warn_of_unused_columns
from tasks.formats.tables.cells import counts_up, is_cost, is_numeric
from tasks.formats.tables.columns import ColumnRoles, check_named_columns
from tasks.formats.tables.headings import means
from tasks.formats.tables.joining import join
from tasks.formats.tables.long import read_long
from tasks.formats.tables.matrix import read_matrix
from tasks.formats.tables.orientation import FurtherTables
from tasks.formats.tables.points import check_same_coordinates, read_points
from tasks.formats.tables.table import InputTable
from tasks.formats.workbooks.reading import text_or_sheet

_AXES = {"x", "y", "longitude", "latitude"}


def read_tables(source: Source, options: Options) -> ParsedInstance:
    main = ColumnRoles(InputTable(source, options), options)
    further = {kind: table for kind in KINDS if (table := _open(kind, source, options))}
    tables = [main, *further.values()]
    check_named_columns(tables, options)
    shape = options.format or _shape(main, further.get("client"))
    if shape == "points":
        parsed = read_points(main, _second_table_of_points(main, further))
        weighing = parsed.clients.source
    else:
        parsed, weighing = _read_costs(shape, main, further)

    useless = [
        f"{flag(role)}-column"
        for role in options.columns
        if not any(role in columns.used for columns in tables)
    ]
    if options.rows and shape == "points":
        useless.append("--rows")
    if options.sheet and not any(each.table.source.from_workbook for each in tables):
        useless.append("--sheet")
    if useless:
        raise source.error(None, f"{useless[0]} has no use here, where the format is {shape}.")
    if "weight" in parsed.clients.values and not options.weight_column:
        warn_weighted(weighing)
    warn_of_unused_columns(list(further.values()) if shape == "matrix" else tables)
    return parsed


def _open(kind: Kind, main: Source, options: Options) -> ColumnRoles | None:
    """The table of --facilities or --clients. After a colon, its path may name a sheet."""
    if (given := getattr(options, PLURAL[kind])) is None:
        return None
    path, sheet = os.fspath(given), None if main.from_workbook else options.sheet
    if not os.path.exists(path) and os.path.isfile(path.rpartition(":")[0]):  # noqa: PTH110, PTH113
        path, _, sheet = path.rpartition(":")
    ask = f"--{PLURAL[kind]} {path}:NAME"
    source = text_or_sheet(load_bytes(Path(path)), path, options, sheet, ask)
    return ColumnRoles(InputTable(source, options), options)


def _read_costs(
    shape: str, main: ColumnRoles, further: FurtherTables
) -> tuple[ParsedInstance, Source]:
    """A matrix or a long table with the other tables joined to it, and the file of its demands."""
    if shape == "long":
        if not main.table.headed and main.free:
            main.assume("cost", main.free[-1])
        if not main.options.weight_column:
            _weigh_only_distances(main, further.get("client"))
    parsed = (read_long if shape == "long" else read_matrix)(main, further)
    has_demands = "weight" in parsed.clients.values
    if "facility" in further:
        parsed.facilities = join(parsed.facilities, further["facility"])
    if "client" in further:
        parsed.clients = join(parsed.clients, further["client"])
    check_same_coordinates(parsed.facilities, parsed.clients)
    return parsed, main.table.source if has_demands else parsed.clients.source


def _shape(columns: ColumnRoles, clients: ColumnRoles | None) -> str:
    table, options = columns.table, columns.options
    if options.cost_column:
        return "long"
    placed = bool(_AXES & columns.named.keys()) and not options.facilities
    if not table.headed:
        return "points" if placed else _shape_without_header(columns, clients)
    priced = any(  # a corner such as `Distance`, with names below it, is only a matrix's title
        k != table.first or any(map(is_cost, table.cells(k)))
        for k in columns.candidates("cost", "distance")
    )
    client = columns.candidates("client", "destination")
    if priced and client:
        return "long"
    if placed or columns.has("longitude") or columns.has("latitude") or all(map(columns.has, "xy")):
        # Clients may be called x and y, but only a matrix has a row of requirements.
        needs = any(means(row.cells[table.first], "requirement") for row in table.rows())
        return "matrix" if needs else "points"
    if priced or (client and {*columns.candidates("facility", "origin")} - {*client}):
        return "long"
    if client and _repeats(table.cells(client[0])) and client != [table.first]:
        return "long"
    # Two tables with the same headings hold points, though under names that are not known.
    shared = clients and {*table.header} & {*clients.table.header} - {""}
    if shared and len(shared) > 1:
        return "points"
    unknown = not any(means(heading, "ignored") for heading in table.header)
    return "long" if unknown and _holds_pairs(table) else "matrix"


def _shape_without_header(columns: ColumnRoles, clients: ColumnRoles | None) -> str:
    cells = [columns.table.cells(k) for k, heading in enumerate(columns.table.header) if heading]
    numeric = [all(map(is_numeric, column)) for column in cells]
    if clients and not columns.options.facilities:
        numbered = numeric[0] and counts_up(cells[0])
        if not clients.table.headed or sum(numeric) == 2 or (sum(numeric) == 3 and numbered):
            return "points"
    if _holds_pairs(columns.table):
        cause = "each row is taken for a pair and its cost. If not, give --format matrix."
        columns.table.source.warn(None, cause)
        return "long"
    return "matrix"


def _holds_pairs(table: InputTable) -> bool:
    """The two ends of a long table take few values, and most pairs of them occur, each once."""
    cells = [table.cells(k) for k, heading in enumerate(table.header) if heading]
    if len(cells) != 3 or not cells[1]:
        return False
    one, other, _ = cells
    grid = len(one) > 3 and len({*one}) * len({*other}) <= 2 * len(one)
    pairs = [f"{a}\t{b}" for a, b in zip(one, other, strict=False)]
    return not any(map(is_cost, other)) or (grid and _repeats(one) and not _repeats(pairs))


def _repeats(cells: list[str]) -> bool:
    return len(set(cells)) < len(cells)


def _weigh_only_distances(main: ColumnRoles, clients: ColumnRoles | None) -> None:
    """A distance is for one unit of demand. A cost, as in OR-Library, is for all of it."""
    heading = main.table.header[main.require("cost", "distance")]
    for columns in (main, clients):
        if columns and (demands := columns.candidates("weight")) and not means(heading, "distance"):
            columns.weighted = False
            warn_demand_included(columns.table.source, heading, columns.table.header[demands[0]])


def _second_table_of_points(main: ColumnRoles, further: FurtherTables) -> ColumnRoles:
    if further.keys() != {"client"}:
        raise main.table.error(
            "this is a table of points. Give the facilities' table as the file, and the clients' "
            "with --clients. If these columns are clients in a cost matrix, give --format matrix."
        )
    return further["client"]
