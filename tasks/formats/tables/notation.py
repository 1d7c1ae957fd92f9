"""Numbers as spreadsheets show them: 1.234,5 or $1,234.50, and durations such as 1:02:30."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tasks.arrays import Floats
from tasks.errors import InputError
from tasks.formats import numbers
from tasks.formats.missing import MissingFlag
from tasks.formats.numbers import ErrorAt, Quantity
from tasks.formats.source import quoted
from tasks.formats.tables.cells import minutes_in
from tasks.formats.tables.table import InputTable

_NAMES = {".": "decimal point", ",": "decimal comma"}
_CURRENCY = re.compile(r"[$€£¥]")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark, and this mark or a space in thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{group}'’ \xa0\u202f\u2009])\d{{3}}(?:(?P=group)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def spelled(cell: str, decimal: str) -> float | None:
    """The number in a cell under one decimal mark, or None."""
    cell = re.sub(r"^-[$€£¥]", "-", cell.replace("−", "-")).strip("$€£¥° \xa0\u202f")
    if not (match := _GRAMMARS[decimal].fullmatch(cell)):
        return None
    return float(cell.replace(match["group"] or " ", "").replace(decimal, "."))


class Notation:
    """Reads the numbers in some columns of a table, all of which share one decimal mark."""

    def __init__(self, table: InputTable, columns: Iterable[int]) -> None:
        self._table = table
        self._columns = list(columns)
        self._currencies: set[str] = set()
        self._costs_are_durations: bool | None = None  # unknown until one is neither 0 nor inf

    def parse(self, cells: Sequence[str], quantity: Quantity, error_at: ErrorAt) -> Floats:
        """The numbers in some cells. Service costs may be durations, which count in minutes."""
        text = "\0".join(cells)
        decimal = self._decimal if "." in text or "," in text else "."
        if decimal == ",":  # `convert` refuses "_", so cells with a point are read one by one
            text = text.replace(".", "_").replace(",", ".")
        values = numbers.convert(text.split("\0") if decimal == "," else cells)
        are_costs = quantity.may_be_infinite

        def spelling(cell: str) -> float | None:
            return minutes_in(cell) if are_costs and ":" in cell else spelled(cell, decimal)

        def explain(index: int, fault: str) -> InputError:
            other = "," if decimal == "." else "."
            cell = cells[index].strip()
            if spelled(cell, decimal) is None and spelled(cell, other) is not None:
                fault = f"is {quoted(cell)}, but the table is read with a {_NAMES[decimal]}."
            elif are_costs and re.fullmatch(r"\d+:\d\d", cell):
                fault = f"is {quoted(cell)}, which may begin with hours or minutes. Write h:mm:ss."
            return error_at(index, fault)

        values = numbers.read_doubtful(cells, values, quantity, explain, spelling)
        if not text.isascii() or "$" in text:
            self._check_currency(cells, error_at)
        if are_costs and (":" in text or self._costs_are_durations is not False):
            self._check_durations(cells, values, error_at)
        return values

    def _check_durations(self, cells: Sequence[str], costs: Floats, error_at: ErrorAt) -> None:
        """Among durations, a plain number could be in minutes, or in days as spreadsheets count."""
        for index in np.flatnonzero((costs > 0) & (costs < np.inf)).tolist():
            cell = cells[index].strip()
            is_duration = ":" in cell
            if self._costs_are_durations is None:
                self._costs_are_durations = is_duration
                if is_duration:
                    example = f"{cell} counts as {costs[index]:g}"
                    cause = f"the costs are durations, and are read in minutes: {example}."
                    self._table.source.warn(None, cause)
            elif is_duration != self._costs_are_durations:
                cause = "but the costs mix durations and plain numbers. Write all in one way."
                raise error_at(index, f"is {quoted(cell)}, {cause}")

    def _check_currency(self, cells: Sequence[str], error_at: ErrorAt) -> None:
        for index, cell in enumerate(cells):
            self._currencies.update(_CURRENCY.findall(cell))
            if len(self._currencies) > 1:
                raise error_at(
                    index, f"is {quoted(cell)}, but other cells are in another currency."
                )

    @cached_property
    def _decimal(self) -> str:
        """The mark of the first number that can be read in one way only."""
        table = self._table
        if table.grid.decimal:
            return table.grid.decimal
        if table.grid.delimiter == "," and '"' not in table.source.text:
            return "."
        doubts: dict[str, tuple[int, str]] = {}
        for line, cells in table.rows():
            for cell in (cells[column] for column in self._columns):
                if "." in cell or "," in cell:
                    fits = [mark for mark in _NAMES if spelled(cell.strip(), mark) is not None]
                    if len(fits) == 1:
                        return fits[0]
                    if fits:
                        doubts.setdefault("." if "." in cell else ",", (line, cell.strip()))
        return self._by_custom(doubts)

    def _by_custom(self, doubts: dict[str, tuple[int, str]]) -> str:
        """The mark when all numbers are like 1,234: the usual one for the delimiter."""
        source, delimiter = self._table.source, self._table.grid.delimiter
        custom, other = (",", ".") if delimiter == ";" else (".", ",")
        if other in doubts:
            line, cell = doubts[other]
            refusal = source.error(
                line,
                f"{cell} may be {spelled(cell, other)} or {spelled(cell, custom):.0f}, and no "
                "other number settles it. Give the decimal mark: --decimal . or --decimal ,",
            )
            raise MissingFlag(refusal, "--decimal . or --decimal , for the numbers", decimal=other)
        if doubts and delimiter != ",":
            line, cell = doubts[custom]
            source.warn(
                line,
                f"{cell} is read as {spelled(cell, custom)}. "
                f"If it means {spelled(cell, other):.0f}, give --decimal {other}",
            )
        return custom
