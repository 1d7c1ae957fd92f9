"""Tell whether the main table is a matrix, a long table or a table of points."""

from tasks.formats.guesses import kind_named
from tasks.formats.options import KINDS
from tasks.formats.tables.cells import counts_up, is_cost, is_numeric
from tasks.formats.tables.columns import AXES, ColumnRoles, FurtherTables
from tasks.formats.tables.grid import SAMPLE_ROWS
from tasks.formats.tables.headings import attribute_words, is_keyword, means
from tasks.formats.tables.table import InputTable


def shape_of(columns: ColumnRoles, further: FurtherTables) -> str:
    """Whether the main table is a "matrix", is "long", or holds "points"."""
    shape = _shape_by_headings(columns, further)
    if shape != "matrix":
        return shape
    if columns.options.is_among_places:
        return "matrix" if _is_square(columns.table) else "long"
    return _shape_by_words(columns, further)


def names_head_the_columns(table: InputTable) -> bool:
    """Whether the rows have names, and each of those is also the heading of a column."""
    names = table.cells(table.first)
    return table.headed and len(names) > 1 and {*names} <= {*table.header[table.first + 1 :]}


def columns_set_apart(table: InputTable) -> list[int]:
    """The columns of numbers to the right of the last empty column."""
    header = table.header
    gaps = [k for k in range(table.first + 1, len(header)) if not (header[k] or table.cells(k))]
    if not gaps:
        return []
    return [k for k in range(gaps[-1] + 1, len(header)) if all(map(is_cost, table.cells(k)))]


def _shape_by_headings(columns: ColumnRoles, further: FurtherTables) -> str:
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
        is_matrix = _has_row_of_requirements(table) or _has_matrix_beside(columns, further)
        return "matrix" if is_matrix else "points"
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


def _has_matrix_beside(columns: ColumnRoles, further: FurtherTables) -> bool:
    """Whether numbers stand apart from a table of points, under headings that look like names.

    They do if they are the points' own names, are such as `Customer 1`, or if in a list of
    facilities or clients they are the only headings that begin with a capital letter.
    """
    table = columns.table
    apart = columns_set_apart(table)
    headings = [table.header[k] for k in apart]
    if len(headings) < 2 or further or columns.named:
        return False
    if any(is_keyword(heading) or attribute_words(heading) for heading in headings):
        return False
    others = [heading for heading in table.header[: apart[0]] if heading]
    stand_out = all(map(str.istitle, headings)) and all(map(str.islower, others))
    stand_out &= any(means(heading, *KINDS) for heading in others)
    return stand_out or names_head_the_columns(table) or kind_named(headings) is not None


def _is_square(table: InputTable) -> bool:
    """Whether a table may be a matrix among one set of places, as far as its first rows show."""
    if names_head_the_columns(table):
        return True
    beyond_names = range(table.first + 1, len(table.header))
    if not all(is_cost(cell) for k in beyond_names for cell in table.cells(k)):
        return False
    rows, width = len(table.sample), len(table.header) - table.first
    if width > SAMPLE_ROWS // 2:
        return True
    has_blank_corner = not table.header[table.first]
    return width - rows in (0, 1) and (has_blank_corner or width > (4 if table.headed else 3))


def _shape_by_words(columns: ColumnRoles, further: FurtherTables) -> str:
    """The shape of what seemed a matrix, by the known words within headings such as `site_lat`."""
    table = columns.table
    worded = ColumnRoles(table, columns.options)
    worded.read_words_for_pairs()
    ends = {*worded.candidates("facility", "origin"), *worded.candidates("client", "destination")}
    has_pairs = len(ends) == 2 and any(_repeats(table.cells(k)) for k in ends)
    if has_pairs and worded.has("cost", "distance"):
        return "long"

    worded = ColumnRoles(table, columns.options)
    axes = worded.read_words_for_coordinates()
    unknown = [
        heading
        for k, heading in enumerate(table.header)
        if k not in (table.first, *axes) and any(map(is_cost, table.cells(k)))
        if not (is_keyword(heading) or attribute_words(heading))
    ]
    # Two further columns of numbers may be a matrix's costs, beside the places of its rows.
    is_points = bool(axes) and len(unknown) < 2 and "facility" not in further
    return "points" if is_points and not _has_row_of_requirements(table) else "matrix"
