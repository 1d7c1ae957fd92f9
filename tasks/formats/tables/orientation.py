"""Which side of a table of costs is the facilities."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tasks.formats.guesses import agreed, guess_rows, rows_by_names
from tasks.formats.options import KINDS, OTHER, PLURAL, Kind
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import is_cost
from tasks.formats.tables.columns import TRIP_ENDS, ColumnRoles, FurtherTables
from tasks.formats.tables.headings import bare_heading, name_in, words_in

_ROAD_NUMBER = re.compile("(?:edge|link|road|arc|segment)?(?:id|no|nr|number)?|index|fid|unnamed0")
"""The bare headings of a column that only numbers the roads."""
_LENGTHS = {"length", "len", "weight"}
"""Words that head the lengths in a table of roads, but mean something else in other tables."""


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
        if given and not columns.options.is_among_places:
            table.source.warn(None, "--rows is not used: the headings say which is the facility.")
        return
    if table.headed and not (columns.has("origin") or columns.has("destination")):
        choices = [table.header[k] for k in columns.free]
        if len(choices) < 2:
            columns.require("facility")
        raise columns.missing(
            "no columns are known as the facility and the client. Name them with "
            f"--facility-column and --client-column; there are {listed(choices)}.",
            KINDS,
            columns.free,
        )
    if not table.headed:
        columns.assume("facility", columns.free[0] if columns.free else table.first)
    origin = _require_end(columns, "facility", "origin", "name")
    destination = _require_end(columns, "client", "destination", "name")
    if columns.options.is_among_places and not given:
        return
    one, other = ([*map(name_in, table.cells(position))] for position in (origin, destination))
    origins = f"those under {quoted(table.header[origin])}"
    if (given or guess_rows(table.source, origins, evidence(one, other, further))) == "client":
        columns.used |= {"client": origin, "facility": destination}


class RoadColumns(NamedTuple):
    """The positions of the columns in a table of roads. That of the lengths may be unknown."""

    one_end: int
    other_end: int
    length: int | None


def road_columns(columns: ColumnRoles) -> RoadColumns | None:
    """The columns that a table would have as roads: by their headings, or else by their order."""
    header = columns.table.header
    known = [columns.candidates(kind, TRIP_ENDS[kind][0])[:1] for kind in KINDS]
    lengths = columns.candidates("cost", "distance")
    free = [
        k
        for k in columns.free
        if [k] not in known
        and k not in lengths
        and not _ROAD_NUMBER.fullmatch(bare_heading(header[k]))
    ]
    if len(free) < known.count([]):
        return None
    one, other = (found[0] if found else free.pop(0) for found in known)
    numeric = [k for k in free if any(map(is_cost, columns.table.cells(k)))]
    lengths = lengths or [k for k in numeric if {*words_in(header[k])} & _LENGTHS] or numeric
    return RoadColumns(one, other, lengths[0] if len(lengths) == 1 else None)


def assume_road_columns(columns: ColumnRoles) -> None:
    """Among one set of places, headings such as `u,v,length` need not say which end is which."""
    if not (found := road_columns(columns)):
        return
    header = columns.table.header
    if found.length is not None:
        columns.assume("cost", found.length)
    if not all(columns.has(kind, TRIP_ENDS[kind][0]) for kind in KINDS):
        ends = found.one_end, found.other_end
        if columns.options.row_kind == "client":
            ends = ends[::-1]
        for kind, position in zip(KINDS, ends, strict=True):
            columns.assume(kind, position)
        if len([heading for heading in header if heading]) > 3:
            cause = f"{listed([header[k] for k in ends])} are taken for the two ends of each pair."
            advice = "If they are not, give --facility-column and --client-column."
            columns.table.source.warn(None, f"{cause} {advice}")


def _require_end(columns: ColumnRoles, kind: Kind, *known_as: str) -> int:
    if not columns.has(kind, *known_as) and len(free := columns.free) == 1:
        columns.assume(kind, free[0])
        if columns.table.headed:
            heading = quoted(columns.table.header[free[0]])
            cause = f"{heading} is the only column left, so it is taken for the {PLURAL[kind]}."
            columns.table.source.warn(None, cause)
    return columns.require(kind, *known_as)
