"""Read the main table by its shape, with the tables that go with it."""

from tasks.errors import InputError
from tasks.formats.guesses import warn_demand_included, warn_weighted
from tasks.formats.options import Options, flag
from tasks.formats.parsed import ParsedInstance
from tasks.formats.source import Source
from tasks.formats.tables.attributes import warn_of_unused_columns
from tasks.formats.tables.columns import ColumnRoles, FurtherTables, check_named_columns
from tasks.formats.tables.gathering import gather_tables
from tasks.formats.tables.joining import join
from tasks.formats.tables.long import read_long
from tasks.formats.tables.matrix import read_matrix
from tasks.formats.tables.orientation import assume_road_columns
from tasks.formats.tables.places import among_places
from tasks.formats.tables.plausibility import Reading, doubt_about
from tasks.formats.tables.points import check_same_coordinates, read_points
from tasks.formats.tables.shapes import shape_of


def read_tables(source: Source, options: Options, *, is_covering: bool) -> ParsedInstance:
    """`is_covering` says that demand will count the clients covered, and not multiply costs."""
    main, further = gather_tables(source, options)
    check_named_columns([main, *further.values()], options)
    shape = options.format or shape_of(main, further)
    try:
        parsed = _read_shape(shape, main, further, is_covering)
    except InputError as refusal:
        if doubt := doubt_about(Reading(shape, main, further, None)):
            refusal.args = (f"{refusal} The table may be misread: {doubt}",)
        raise
    if doubt := doubt_about(Reading(shape, main, further, parsed)):
        source.warn(None, doubt)
    return parsed


def _read_shape(
    shape: str, main: ColumnRoles, further: FurtherTables, is_covering: bool
) -> ParsedInstance:
    options = main.options
    if shape == "points":
        further = {"client": _clients_of_points(main, further)}
        parsed = read_points(main, further["client"])
        source_of_demands = parsed.clients.source
    else:
        parsed, source_of_demands = _read_costs(shape, main, further, is_covering)

    tables = [main, *further.values()]
    if useless := _useless_flags(shape, tables, options):
        cause = f"{useless[0]} has no use here, where the format is {shape}."
        raise main.table.source.error(None, cause)
    if "weight" in parsed.clients.values and not (options.weight_column or is_covering):
        warn_weighted(source_of_demands)
    is_matrix = shape in ("matrix", "cover")
    warn_of_unused_columns(list(further.values()) if is_matrix else tables)
    return parsed


def _useless_flags(shape: str, tables: list[ColumnRoles], options: Options) -> list[str]:
    used = {role for columns in tables for role in (*columns.used, *columns.named_rows)}
    useless = [f"{flag(role)}-column" for role in options.columns if role not in used]
    if options.rows and shape == "points":
        useless.append("--rows")
    if options.is_among_places and shape == "points":
        useless.append("--pairs")
    if options.sheet and not any(columns.table.source.from_workbook for columns in tables):
        useless.append("--sheet")
    return useless


def _clients_of_points(main: ColumnRoles, further: FurtherTables) -> ColumnRoles:
    """The clients' table that goes with the facilities' points. Without one, they are both."""
    matrix = "If these columns are clients in a cost matrix, give --format matrix."
    if "facility" in further:
        cause = "this is a table of points. Give the facilities' table as the file"
        raise main.table.error(f"{cause}, and the clients' with --clients. {matrix}")
    if "client" in further:
        return further["client"]
    if not main.options.format:
        cause = "each point is taken for both a facility and a client. Give other clients"
        main.table.source.warn(None, f"{cause} with --clients. {matrix}")
    return ColumnRoles(main.table, main.options)


def _read_costs(
    shape: str, main: ColumnRoles, further: FurtherTables, is_covering: bool
) -> tuple[ParsedInstance, Source]:
    """A matrix or a long table with the other tables joined to it, and the file of its demands."""
    options = main.options
    if shape == "long":
        main.read_words_for_pairs()
        if not main.table.headed and main.free:
            main.assume("cost", main.free[-1])
        if options.is_among_places:
            assume_road_columns(main)
        if not (options.weight_column or options.pairs == "network" or is_covering):
            _weigh_only_distances(main, further.get("client"))
    parsed = (read_long if shape == "long" else read_matrix)(main, further)
    if options.pairs and options.is_among_places:
        parsed = among_places(parsed, options.pairs)
    has_demands = "weight" in parsed.clients.values
    parsed = join(parsed, further)
    check_same_coordinates(parsed.facilities, parsed.clients)
    return parsed, main.table.source if has_demands else parsed.clients.source


def _weigh_only_distances(main: ColumnRoles, clients: ColumnRoles | None) -> None:
    """A distance is for one unit of demand. A cost, as in OR-Library, is for all of it."""
    position = main.require("cost", "distance")
    heading, is_distance = main.table.header[position], main.column_means(position, "distance")
    for columns in (main, clients):
        if columns and (demands := columns.candidates("weight")) and not is_distance:
            columns.weighted = False
            warn_demand_included(columns.table.source, heading, columns.table.header[demands[0]])
