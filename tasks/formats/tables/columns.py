"""Which column of a table plays which role."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from tasks.errors import InputError, suggestion
from tasks.formats.missing import MissingFlag
from tasks.formats.numbers import AMOUNT, COORDINATE, REQUIREMENT, Quantity
from tasks.formats.options import KINDS, Kind, Options, flag
from tasks.formats.source import listed, quoted
from tasks.formats.tables.cells import is_cost
from tasks.formats.tables.headings import (
    USUAL_HEADINGS,
    bare_heading,
    is_keyword,
    means,
    role_label,
    word_for,
    words_in,
)
from tasks.formats.tables.table import InputTable

QUANTITIES = {
    "opening_cost": replace(AMOUNT, may_be_blank=True),
    "requirement": replace(REQUIREMENT, may_be_blank=True),
    "weight": replace(AMOUNT, may_be_blank=True),
    "x": COORDINATE,
    "y": COORDINATE,
    "longitude": Quantity(low=-180, high=360),
    "latitude": Quantity(low=-90, high=90),
}
AXES = ("x", "y", "longitude", "latitude")
VALUE_ROLES = {"facility": ("opening_cost",), "client": ("requirement", "weight")}
# Of the two ends of a trip, the one that usually is this kind, and then the other.
TRIP_ENDS = {"facility": ("origin", "destination"), "client": ("destination", "origin")}
_ENDS = ("facility", "client", "origin", "destination")
_LETTERED = re.compile(r"[A-Z]\w+ [XY]")
"""Headings such as `Store X` are names, and not coordinates."""


class ColumnRoles:
    """Finds the column of a table for each role: by the user's flags, or else by usual headings.

    `named` holds the positions that a flag or `assume` gave to a role, and `used` the position
    that each role was then read from. `weighted` is false if no column is to count as demand.
    """

    def __init__(self, table: InputTable, options: Options) -> None:
        self.table = table
        self.options = options
        self.weighted = not options.unweighted
        self.used: dict[str, int] = {}
        self.named_rows: set[str] = set()  # the roles whose flags named a row of a matrix
        self._bare_headings = [bare_heading(heading) for heading in table.header]
        self.named = {  # of several headings for a role, the last that this table has
            role: positions
            for role, headings in options.columns.items()
            for heading in headings
            if (positions := self.positions(heading))
        }

    def has(self, role: str, *others: str) -> bool:
        return bool(self.candidates(role, *others))

    def assume(self, role: str, position: int) -> None:
        """Give a column a role that its heading does not show, unless the user named another."""
        self.named.setdefault(role, [position])

    def column_means(self, position: int, *roles: str) -> bool:
        """Whether a column's heading, or the word in it that counts, is usual for a role."""
        return means(self._bare_headings[position], *roles)

    def read_words_for_pairs(self) -> None:
        """Let a word within a heading count, as in `origin_zone`, for what a long table lacks."""
        if not self.has("cost", "distance"):
            self._read_word("cost", "distance", of_numbers=True)
        if self._count_ends() == 1 and self.has("name"):
            return
        for role in _ENDS:
            if self._count_ends() < 2 and not self.has(role):
                self._read_word(role)

    def _count_ends(self) -> int:
        return len({position for role in _ENDS for position in self.candidates(role)})

    def read_words_for_coordinates(self) -> list[int]:
        """The same for a table that has no coordinates, and return their columns.

        The two headings must be alike except for that word, as `site_lat` and `site_lon` are.
        """
        if self.has_coordinates:
            return []
        for axes in (("longitude", "latitude"), ("x", "y")):
            found = [self._holding_word(axis, of_numbers=True) for axis in axes]
            positions = [k for (k,) in found] if all(len(each) == 1 for each in found) else []
            headings = [self.table.header[k] for k in positions]
            rests = {
                tuple(word for word in words_in(heading) if not means(word, *axes))
                for heading in headings
            }
            is_pair = len({*positions}) == 2 and len(rests) == 1
            if is_pair and not any(map(_LETTERED.fullmatch, headings)):
                for axis, position in zip(axes, positions, strict=True):
                    self._bare_headings[position] = axis
                return positions
        return []

    def _read_word(self, *roles: str, of_numbers: bool = False) -> None:
        """Read a column by a word in its heading, if no other column has a word for these roles."""
        if len(found := self._holding_word(*roles, of_numbers=of_numbers)) == 1:
            self._bare_headings[found[0]] = word_for(self.table.header[found[0]], *roles)

    def _holding_word(self, *roles: str, of_numbers: bool) -> list[int]:
        """The columns with no role whose headings have a word for one of these roles."""
        return [
            k
            for k in self.free
            if word_for(self.table.header[k], *roles) and not is_keyword(self._bare_headings[k])
            if not of_numbers or any(map(is_cost, self.table.cells(k)))
        ]

    @property
    def free(self) -> list[int]:
        """The columns that have a heading and no role yet."""
        taken = {*self.used.values(), *(k for named in self.named.values() for k in named)}
        return [k for k, heading in enumerate(self.table.header) if heading and k not in taken]

    @property
    def has_coordinates(self) -> bool:
        """Whether a flag or the headings name coordinates."""
        if self.named.keys() & set(AXES):
            return True
        return self.has("longitude") or self.has("latitude") or (self.has("x") and self.has("y"))

    @property
    def holds_only_values(self) -> bool:
        """Whether every column is one of values or coordinates, so that none can hold names."""
        return not self._possible_keys()

    def matches(self, names: Sequence[str], any_case: bool = False) -> dict[int, int]:
        """For each column that may be the key to these names, how many of them it holds.

        A column counts if it holds half of the names, or if half of its cells are among them.
        """
        spelling = str.casefold if any_case else str
        wanted = set(map(spelling, names))
        counts = {
            k: len(wanted.intersection(map(spelling, self.table.names(k))))
            for k in self._possible_keys()
        }
        lines, _ = self.table.by_column
        enough = max(1, min(len(wanted), len(lines)) / 2)
        return {k: count for k, count in counts.items() if count >= enough}

    def _possible_keys(self) -> list[int]:
        values = {k for role in QUANTITIES for k in self.candidates(role)}
        return [k for k in range(len(self.table.header)) if k not in values and self.table.cells(k)]

    def find(self, role: str, *others: str) -> int | None:
        """The column for a role, which may also go by the names of some `others`."""
        found = self.candidates(role, *others)
        if len(found) > 1:
            first, second = (quoted(self.table.header[position]) for position in found[:2])
            cause = f"{first} and {second} could both be the {role_label(role)}."
            if first == second:
                raise self.table.error(f"{cause} Rename one.")
            raise self.missing(f"{cause} Choose with {flag(role)}-column.", [role], found)
        if found:
            self.used[role] = found[0]
        return found[0] if found else None

    def require(self, role: str, *others: str) -> int:
        """As `find`, for a column that the table must have."""
        if (position := self.find(role, *others)) is None:
            once_more = " a second time, for this table" if role in self.options.columns else ""
            choices = [self.table.header[k] for k in self.free]
            if not choices:
                raise self.table.error(f"no column is left for the {role_label(role)}. Add one.")
            message = (
                f"no column is known as the {role_label(role)}. Name one with {flag(role)}-column"
                f"{once_more}; there are {listed(choices)}."
            )
            raise self.missing(message, [role], self.free if role in KINDS else self.free[::-1])
        return position

    def missing(self, message: str, roles: Sequence[str], choices: Sequence[int]) -> InputError:
        """The refusal for lack of the flags of some roles, which any of `choices` might play."""
        if roles[0] not in KINDS:
            numeric = [k for k in choices if any(map(is_cost, self.table.cells(k)))]
            choices = numeric if len(numeric) >= len(roles) else choices
        trial = {
            f"{role}_column": (*self.options.columns.get(role, ()), self.table.header[position])
            for role, position in zip(roles, choices, strict=False)
        }
        flags = " and ".join(f"{flag(role)}-column" for role in roles)
        need = f"{flags} for {self.table.source.name}"
        return MissingFlag(self.table.error(message), need, **trial)

    def find_coordinates(self) -> tuple[str, str] | None:
        """The roles of the two columns that place a point, if there are any."""
        pairs = [("longitude", "latitude"), ("x", "y")]
        named = [pair for pair in pairs if self.named.keys() & set(pair)]
        for pair in named or [pair for pair in pairs if all(map(self.has, pair))]:
            for role in pair:
                self.require(role)
            return pair
        return None

    def note(self, shape: str) -> None:
        """Tell the user which columns were read, and which were not."""
        header = self.table.header
        roles = sorted(self.used, key=lambda role: self.used[role])
        used = ", ".join(
            f"{role_label(role)} = {quoted(header[self.used[role]])}" for role in roles
        )
        rest = [name for k, name in enumerate(header) if name and k not in self.used.values()]
        unused = f" Not used: {listed(rest)}." if rest else ""
        self.table.source.note(f"{shape}: {used}.{unused}")

    def candidates(self, role: str, *others: str) -> list[int]:
        """The columns that fit a role best, of those that have no other."""
        if role in self.named:
            return self.named[role]
        if role == "weight" and not self.weighted:
            return []
        if role in self.options.columns and role in ("opening_cost", "requirement", "weight"):
            return []  # the user chose a column of another table
        taken = {position for positions in self.named.values() for position in positions}
        taken |= {position for other, position in self.used.items() if other != role}
        for form in (form for name in (role, *others) for form in USUAL_HEADINGS[name]):
            found = [k for k, word in enumerate(self._bare_headings) if form.fullmatch(word)]
            if free := [position for position in found if position not in taken]:
                return free
        return []

    def positions(self, heading: str) -> list[int]:
        """The columns with this heading: exactly, or else apart from case and punctuation."""
        exact = [k for k, name in enumerate(self.table.header) if name == heading.strip()]
        return exact or [
            k
            for k, word in enumerate(self._bare_headings)
            if word and word == bare_heading(heading)
        ]


FurtherTables: TypeAlias = dict[Kind, ColumnRoles]
"""The tables that list the facilities or the clients, beside the main one."""


def is_named(heading: str, role: str, options: Options) -> bool:
    """Whether the user gave this heading in the flag for a role."""
    named = options.columns.get(role, ())
    return heading in named or bare_heading(heading) in {*map(bare_heading, named)} - {""}


def means_or_is_named(heading: str, role: str, options: Options) -> bool:
    return means(heading, role) or is_named(heading, role, options)


def check_named_columns(tables: Sequence[ColumnRoles], options: Options) -> None:
    """Every column that the user named must be in one of the tables, or be a row of the first."""
    named = [(role, heading) for role, given in options.columns.items() for heading in given]
    for role, heading in named:
        if any(columns.positions(heading) for columns in tables):
            continue
        if not (role in QUANTITIES and _has_row(tables[0].table, heading)):
            known = [name for columns in tables for name in columns.table.header[:30] if name]
            hint = suggestion(heading, known)
            if not tables[0].table.headed:
                hint = "The table has no header, so give the column's number, from 1."
            raise tables[0].table.error(
                f"{flag(role)}-column: there is no column {heading!r}. {hint}"
            )


def _has_row(table: InputTable, label: str) -> bool:
    wanted = bare_heading(label)
    labels = (cell for row in table.rows() for cell in row.cells[table.first : table.first + 2])
    return bool(wanted) and wanted in map(bare_heading, labels)
