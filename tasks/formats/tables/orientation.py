"""Which side of a table of costs is the facilities."""

from collections.abc import Sequence

from tasks.formats.guesses import agreed, guess_rows, rows_by_names
from tasks.formats.options import KINDS, OTHER, PLURAL, Kind
from tasks.formats.source import quoted
from tasks.formats.tables.columns import TRIP_ENDS, ColumnRoles, FurtherTables
from tasks.formats.tables.headings import name_in


def evidence(
    rows: Sequence[str], columns: Sequence[str], further: FurtherTables, all_named: bool = True
) -> Kind | None:
    """What the rows are: by the further table that fits one side better, or else by their names.

    Unless `all_named`, one side is just numbered, and a few names could match by chance.
    """
    votes = []
    for kind, table in further.items():
        row_fit, column_fit = (_fit(side, table, all_named) for side in (rows, columns))
        if all_named and not (row_fit or column_fit):
            row_fit, column_fit = (
                bool(table.matches(side, any_case=True)) for side in (rows, columns)
            )
        if row_fit != column_fit:
            votes.append(kind if row_fit > column_fit else OTHER[kind])
    return agreed(votes) or rows_by_names(rows, columns)


def _fit(names: Sequence[str], columns: ColumnRoles, in_part: bool) -> float:
    """The share of these names that a table lists. One without names fits by its length alone."""
    if columns.holds_only_values:
        lines, _ = columns.table.by_column
        return float(len(lines) == len(names))
    share = max(columns.matches(names).values(), default=0) / max(len(set(names)), 1)
    return share if in_part or share == 1 else 0.0


def choose_ends(columns: ColumnRoles, further: FurtherTables) -> None:
    """Find the facility and the client among the columns of a long table."""
    table, given = columns.table, columns.options.row_kind
    told = [kind for kind in KINDS if columns.has(kind)]
    for kind in told:
        columns.require(kind)
    if told:
        for kind in (kind for kind in KINDS if kind not in told):
            _require_end(columns, kind, *TRIP_ENDS[kind], "name")
        if given:
            table.source.warn(None, "--rows is not used: the headings say which is the facility.")
        return
    if table.headed and not (columns.has("origin") or columns.has("destination")):
        columns.require("facility")
    if not table.headed:
        columns.assume("facility", columns.free[0] if columns.free else table.first)
    origin = _require_end(columns, "facility", "origin", "name")
    destination = _require_end(columns, "client", "destination", "name")
    one, other = ([*map(name_in, table.cells(position))] for position in (origin, destination))
    origins = f"those under {quoted(table.header[origin])}"
    if (given or guess_rows(table.source, origins, evidence(one, other, further))) == "client":
        columns.used |= {"client": origin, "facility": destination}


def _require_end(columns: ColumnRoles, kind: Kind, *known_as: str) -> int:
    if not columns.has(kind, *known_as) and len(free := columns.free) == 1:
        columns.assume(kind, free[0])
        if columns.table.headed:
            heading = quoted(columns.table.header[free[0]])
            cause = f"{heading} is the only column left, so it is taken for the {PLURAL[kind]}."
            columns.table.source.warn(None, cause)
    return columns.require(kind, *known_as)
