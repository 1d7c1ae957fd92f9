"""Tell the shape of a table from its header, and read it with the tables that go with it."""

from tasks.formats.guesses import warn_demand_included, warn_weighted
from tasks.formats.options import Options, flag
from tasks.formats.parsed import ParsedInstance
from tasks.formats.source import Source
from tasks.formats.tables.attributes import warn_of_unused_columns
from tasks.formats.tables.cells import counts_up, is_cost, is_numeric
from tasks.formats.tables.columns import AXES, ColumnRoles, FurtherTables, check_named_columns
from tasks.formats.tables.gathering import gather_tables
from tasks.formats.tables.headings import means
from tasks.formats.tables.joining import join
from tasks.formats.tables.long import read_long
from tasks.formats.tables.matrix import read_matrix
from tasks.formats.tables.points import check_same_coordinates, read_points
from tasks.formats.tables.table import InputTable


def read_tables(source: Source, options: Options) -> ParsedInstance:
    main, further = gather_tables(source, options)
    check_named_columns([main, *further.values()], options)
    shape = options.format or _shape(main, further)
    if shape == "points":
        further = {"client": _clients_of_points(main, further)}
        parsed = read_points(main, further["client"])
        source_of_demands = parsed.clients.source
    else:
        parsed, source_of_demands = _read_costs(shape, main, further)

    tables = [main, *further.values()]
    if useless := _useless_flags(shape, tables, options):
        raise source.error(None, f"{useless[0]} has no use here, where the format is {shape}.")
    if "weight" in parsed.clients.values and not options.weight_column:
        warn_weighted(source_of_demands)
    warn_of_unused_columns(list(further.values()) if shape == "matrix" else tables)
    return parsed


def _useless_flags(shape: str, tables: list[ColumnRoles], options: Options) -> list[str]:
    used = {role for columns in tables for role in (*columns.used, *columns.named_rows)}
    useless = [f"{flag(role)}-column" for role in options.columns if role not in used]
    if options.rows and shape == "points":
        useless.append("--rows")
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
    parsed = join(parsed, further)
    check_same_coordinates(parsed.facilities, parsed.clients)
    return parsed, main.table.source if has_demands else parsed.clients.source


def _shape(columns: ColumnRoles, further: FurtherTables) -> str:
    """Whether the main table is a "matrix", "long", or holds "points"."""
    table = columns.table
    if columns.options.cost_column:
        return "long"
    axes_named = bool(columns.named.keys() & set(AXES))
    if not table.headed:
        if axes_named and "facility" not in further:
            return "points"
        return _shape_without_header(columns, further)
    has_costs = any(  # a corner such as `Distance`, with names below it, is only a matrix's title
        k != table.first or any(map(is_cost, table.cells(k)))
        for k in columns.candidates("cost", "distance")
    )
    client = columns.candidates("client", "destination")
    if has_costs and client and not table.source.from_geojson:
        return "long"
    if columns.has_coordinates and not (axes_named and "facility" in further):
        # Clients may be called x and y, but only a matrix has a row of requirements.
        return "matrix" if _has_row_of_requirements(table) else "points"
    if has_costs or (client and {*columns.candidates("facility", "origin")} - {*client}):
        return "long"
    if client and _repeats(table.cells(client[0])) and client != [table.first]:
        return "long"
    # Two tables with the same headings hold points, though under names that are not known.
    if "client" in further and len({*table.header} & {*further["client"].table.header} - {""}) > 1:
        return "points"
    unknown = not any(means(heading, "ignored") for heading in table.header)
    return "long" if unknown and _holds_pairs(table) else "matrix"


def _has_row_of_requirements(table: InputTable) -> bool:
    _, cells = table.by_column
    likely = (label for label in cells[table.first] if "re" in label.lower())  # a quick sieve
    return any(means(label.strip(), "requirement") for label in likely)


def _shape_without_header(columns: ColumnRoles, further: FurtherTables) -> str:
    clients = further.get("client")
    cells = [columns.table.cells(k) for k, heading in enumerate(columns.table.header) if heading]
    numeric = [all(map(is_numeric, column)) for column in cells]
    if clients and "facility" not in further:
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
