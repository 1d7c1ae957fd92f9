"""A cost matrix: a row for each facility and a column for each client, or the other way round."""

import re
from dataclasses import replace

import numpy as np

from tasks.arrays import Floats
from tasks.formats.guesses import guess_rows, rows_by_names, warn_unused
from tasks.formats.missing import MissingFlag
from tasks.formats.numbers import SERVICE_COST, Quantity
from tasks.formats.options import KINDS, OTHER, PLURAL, Kind
from tasks.formats.parsed import NameList, ParsedInstance, check_size
from tasks.formats.source import listed, quoted
from tasks.formats.tables.attributes import (
    check_unheaded_column,
    names_among,
    warn_of_keywords,
    warn_of_odd_one,
)
from tasks.formats.tables.cells import check_no_error_values, truth_in
from tasks.formats.tables.columns import (
    QUANTITIES,
    VALUE_ROLES,
    ColumnRoles,
    FurtherTables,
    is_named,
)
from tasks.formats.tables.grid import Row
from tasks.formats.tables.headings import LOOKS_LIKE_TOTAL, bare_heading, means, name_in, role_label
from tasks.formats.tables.notation import Notation
from tasks.formats.tables.orientation import evidence
from tasks.formats.tables.row_names import corner_means, label_column
from tasks.formats.tables.shapes import columns_set_apart

_COST = replace(SERVICE_COST, advice="Write a cost, or inf to forbid the pair.")
_MARGINS = (
    "If the row {} holds demands, name it with --weight-column, and a column of opening costs "
    "with --opening-cost-column. Otherwise fill the cell in."
)
_OWNERS = {role: kind for kind in KINDS for role in VALUE_ROLES[kind]}


def read_matrix(columns: ColumnRoles, further: FurtherTables) -> ParsedInstance:
    columns.table.pads_rows = columns.options.is_among_places  # a triangle's rows may stop short
    matrix = _MatrixReader(columns, further)
    for row in columns.table.rows():
        matrix.add(row)
    return matrix.finish()


class _MatrixReader:
    """Reads a cost matrix row by row, and decides after the last which side is the facilities.

    Beside the costs there may be columns with a value for each row (`row_values`), and rows with
    a value for each column (`column_values`): opening costs, requirements or demands.
    """

    def __init__(self, columns: ColumnRoles, further: FurtherTables) -> None:
        self.columns = columns
        self.further = further
        self.options = columns.options
        self.table = columns.table
        self.source = columns.table.source
        header = self.table.header
        self.value_columns = _value_columns(columns, further)
        self.label = label_column(columns, further)
        self.blank = [k for k, name in enumerate(header) if not name and k != self.label]
        if self.table.first in self.blank:
            self.blank.remove(self.table.first)
            check_unheaded_column(self.table, self.label)
        self.positions = _cost_columns(columns, {self.label, *self.value_columns.values()})
        numeric = [*self.value_columns.values(), *self.positions]
        self.notation = Notation(self.table, numeric)
        self.column_names = [
            name_in(header[k]) if self.table.headed else str(number)
            for number, k in enumerate(self.positions, 1)
        ]
        self.labels: list[str] = []
        self.lines: list[int] = []
        self.costs: list[Floats] = []
        self.row_values: dict[str, list[Floats]] = {role: [] for role in self.value_columns}
        self.column_values: dict[str, Floats] = {}

    def add(self, row: Row) -> None:
        label = str(len(self.costs) + 1) if self.label is None else row.cells[self.label].strip()
        for position in self.blank:
            if row.cells[position].strip():
                cause = f"column {position + 1} has a value but no heading."
                raise self.source.error(row.line, cause)
        if means(label, "total"):
            raise self.source.error(row.line, f"the row {quoted(label)} {LOOKS_LIKE_TOTAL}")
        named = [role for role in _OWNERS if self._is_named_row(label, role)]
        usual = [role for role in _OWNERS if means(label, role)]
        if named:
            self.columns.named_rows.add(named[0])
        if roles := named or usual:
            self._add_values(row, roles[0])
        else:
            self._add_costs(row, label)

    def finish(self) -> ParsedInstance:
        if not self.costs:
            raise self.table.error("no row of costs follows the header.")
        kind = self.options.row_kind or self._row_kind()
        if "weight" in self.columns.named_rows:
            self._drop_columns_after_the_demands()
        kept = list(range(len(self.labels)))
        if kind == "client":
            kept = names_among(self.labels, "row", self.source)
        warn_of_keywords([self.labels[k] for k in kept], "row", self.source)
        warn_of_keywords([self.table.header[k] for k in self.positions], "column", self.source)
        rows = self._members(
            kind,
            [name_in(self.labels[k]) for k in kept],
            [self.lines[k] for k in kept],
            {role: np.concatenate(parts)[kept] for role, parts in self.row_values.items()},
        )
        lines = [self.table.header_line] * len(self.positions)
        columns = self._members(OTHER[kind], self.column_names, lines, self.column_values)
        rows.unnamed = self.label is None
        columns.unnamed = not self.table.headed
        parts = [f"{PLURAL[side.kind]} {_span(side.names)}" for side in (rows, columns)]
        header = self.table.header
        parts += [f"{role_label(r)} = {quoted(header[self.value_columns[r]])}" for r in rows.values]
        parts += [f"a row of {role_label(role)}s" for role in columns.values]
        what = "a matrix of covers" if self.options.format == "cover" else "a cost matrix"
        self.source.note(f"{what}: {'; '.join(parts)}.")
        return ParsedInstance.oriented(rows, columns, np.vstack([self.costs[k] for k in kept]))

    def _is_named_row(self, label: str, role: str) -> bool:
        """Whether a flag such as --weight-column names this row, since no table has that column."""
        tables = [self.columns, *self.further.values()]
        return is_named(label, role, self.options) and not any(
            role in each.named for each in tables
        )

    def _row_kind(self) -> Kind:
        """What the headings say; failing that, a guess."""
        signs = {_OWNERS[role]: f"the column of {role_label(role)}s" for role in self.value_columns}
        signs |= {
            OTHER[_OWNERS[role]]: f"the row of {role_label(role)}s" for role in self.column_values
        }
        corner = "" if self.label is None else self.table.header[self.label]
        for kind in KINDS:
            flagged = kind in self.columns.used and kind not in self.further
            if flagged or corner_means(corner, kind):
                signs[kind] = f"the heading {quoted(corner)}"
        if len(signs) > 1:
            need = "--rows facilities or --rows clients"
            refusal = self.table.error(
                f"by {signs['facility']} the rows are facilities, but by {signs['client']} they "
                f"are clients. Give {need}."
            )
            raise MissingFlag(refusal, need, rows="facilities")
        names = [*map(name_in, self.labels)]
        if signs:
            (kind,) = signs
            if rows_by_names(names, self.column_names) == OTHER[kind]:
                if bare_heading(corner).startswith("store") and not (
                    self.value_columns or self.column_values
                ):
                    return guess_rows(self.source, "the rows", "client")  # supplied by the columns
                guess_rows(self.source, "despite their names, the rows", None, usual=kind)
            return kind
        if self.options.is_among_places:
            return "facility"
        # There are usually fewer facilities, and they are more likely to have names.
        tall = self.label is None and self.table.headed and len(names) > len(self.positions)
        all_named = self.label is not None and self.table.headed
        found = evidence(names, self.column_names, self.further, all_named)
        shape = len(names), len(self.positions)
        return guess_rows(self.source, "the rows", found, "client" if tall else "facility", shape)

    def _drop_columns_after_the_demands(self) -> None:
        """Columns past the end of the row of demands are not clients, but capacities or similar."""
        given = np.flatnonzero(~np.isnan(self.column_values["weight"]))
        if not given.size or (width := int(given[-1]) + 1) == len(self.positions):
            return
        names = listed(self.column_names[width:])
        warn_unused(self.source, f"the column {names}, which has no demand and so is not a client")
        del self.positions[width:], self.column_names[width:]
        self.costs = [costs[:width] for costs in self.costs]
        self.column_values = {role: row[:width] for role, row in self.column_values.items()}

    def _members(
        self, kind: Kind, names: list[str], lines: list[int], values: dict[str, Floats]
    ) -> NameList:
        members = NameList(kind, self.source, names, lines)
        check_no_error_values(members)
        members.check_names()
        for role in values:
            if _OWNERS[role] != kind:
                warn_unused(self.source, f"the {role_label(role)}s of the {PLURAL[kind]}")
            elif role != "weight" or not self.options.unweighted:
                members.values[role] = values[role]
        warn_of_odd_one(members)
        return members

    def _add_costs(self, row: Row, label: str) -> None:
        name = quoted(name_in(label))
        check_size(self.source, row.line, len(self.costs) + 1, len(self.positions))
        is_cover = self.options.format == "cover"
        self.costs.append(self._covers(row, name) if is_cover else self._costs(row, name))
        for role, values in self.row_values.items():
            values.append(self._value(row, role, name))
        self.labels.append(label)
        self.lines.append(row.line)

    def _costs(self, row: Row, name: str) -> Floats:
        quantity = _COST
        if self.options.is_among_places:
            quantity = replace(_COST, may_be_blank=True)
        elif not row.cells[self.positions[-1]].strip() and self.table.is_last(row):
            quantity = replace(_COST, advice=_MARGINS.format(name))
        return self._numbers(row, quantity, f"the cost from {name} to")

    def _covers(self, row: Row, name: str) -> Floats:
        """A row of a matrix of covers, as costs: 0 where it covers, and inf where it does not."""
        truths = [truth_in(row.cells[position]) for position in self.positions]
        if None in truths:
            column = truths.index(None)
            raise self.source.error(
                row.line,
                f"the cell of {name} and {quoted(self.column_names[column])} is "
                f"{quoted(row.cells[self.positions[column]].strip())}, but --format cover takes "
                "only 0 and 1. For a matrix of distances, give --radius in its place.",
            )
        return np.where(np.array(truths), 0.0, np.inf)

    def _add_values(self, row: Row, role: str) -> None:
        what = f"row of {role_label(role)}s"
        if role in self.column_values:
            raise self.source.error(row.line, f"this is a second {what}. Remove one.")
        for other, position in self.value_columns.items():
            if re.search("[1-9]", row.cells[position]):
                raise self.source.error(
                    row.line,
                    f"the {what} has a value among the {role_label(other)}s. Clear that cell; "
                    "if the row's label is a name, put an apostrophe before it.",
                )
        may_be_blank = role == "opening_cost" or role in self.columns.named_rows
        quantity = replace(QUANTITIES[role], may_be_blank=may_be_blank)
        self.column_values[role] = self._numbers(row, quantity, f"the {role_label(role)} of")

    def _value(self, row: Row, role: str, name: str) -> Floats:
        return self.notation.parse(
            [row.cells[self.value_columns[role]]],
            QUANTITIES[role],
            lambda _, fault: self.source.error(
                row.line, f"the {role_label(role)} of {name} {fault}"
            ),
        )

    def _numbers(self, row: Row, quantity: Quantity, subject: str) -> Floats:
        return self.notation.parse(
            [row.cells[position] for position in self.positions],
            quantity,
            lambda j, fault: self.source.error(
                row.line, f"{subject} {quoted(self.column_names[j])} {fault}"
            ),
        )


def _span(names: list[str]) -> str:
    """The first and last names, since a row or column that was misread is usually at an end."""
    return f"{quoted(names[0])} to {quoted(names[-1])} ({len(names):,})"


def _value_columns(columns: ColumnRoles, further: FurtherTables) -> dict[str, int]:
    options = columns.options
    columns.weighted = True  # even an unused column of demands shows that the rows are clients
    theirs = VALUE_ROLES["client"] if "client" in further else ()  # their flags are for that table
    roles = [role for role in _OWNERS if not (role in theirs and role in options.columns)]
    return {role: found for role in roles if (found := columns.find(role)) is not None}


def _cost_columns(columns: ColumnRoles, taken: set[int | None]) -> list[int]:
    table = columns.table
    positions = [k for k, heading in enumerate(table.header) if heading and k not in taken]
    if apart := columns_set_apart(table):
        axes = [k for k in positions if k < apart[0] and means(table.header[k], "x", "y")]
        if len(axes) == 2:
            names = listed([table.header[k] for k in axes])
            advice = "If costs are distances between these points, give --format points"
            warn_unused(table.source, f"the coordinates {names}. {advice}")
            positions = [k for k in positions if k not in axes]
    headings = [table.header[k] for k in positions]
    for heading in headings:
        if means(heading, "total"):
            raise table.error(f"the column {quoted(heading)} {LOOKS_LIKE_TOTAL}")
    return [positions[k] for k in names_among(headings, "column", table.source)]
