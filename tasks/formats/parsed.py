"""What every reader makes of a file, and its last steps to an instance."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.errors import InputError
from tasks.formats.distances import great_circle, straight_line
from tasks.formats.existing import with_sites_fixed
from tasks.formats.options import Kind, Options
from tasks.formats.source import Source, quoted
from tasks.instance import MAX_PAIRS, Instance


@dataclass
class NameList:
    """The facilities or the clients of a file, with what it says of each."""

    kind: Kind
    source: Source
    names: list[str]
    lines: list[int] | None = None
    values: dict[str, Floats] = field(default_factory=dict)  # by role; NaN where blank
    points: Floats | None = None
    geographic: bool = False
    unnamed: bool = False  # the file has no names, so these count from 1

    @classmethod
    def numbered(cls, kind: Kind, source: Source, count: int, **values: Floats) -> Self:
        names = [str(number + 1) for number in range(count)]
        return cls(kind, source, names, values=values, unnamed=True)

    def error(self, index: int, fault: str) -> InputError:
        cause = f"{self.kind} {quoted(self.names[index])} {fault}"
        return self.source.error(self.line(index), cause)

    def line(self, index: int) -> int | None:
        return self.lines[index] if self.lines else None

    def check_names(self) -> None:
        first: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if not name:
                raise self.source.error(self.line(index), f"a {self.kind} has no name.")
            if (earlier := first.setdefault(name, index)) != index:
                line = self.line(earlier)
                where = "" if line == self.line(index) else f", first on line {line}"
                raise self.error(index, f"appears twice{where}. Give each its own name.")

    def complete(self, role: str, mend: str = "Fill it in.") -> Floats:
        """The values of a role, none of which may be blank."""
        values = self.values[role]
        if (blank := np.isnan(values)).any():
            raise self.error(int(blank.argmax()), f"has no {role.replace('_', ' ')}. {mend}")
        return values


class Pairs(NamedTuple):
    """Service costs as a list, with each pair at most once. The others are forbidden."""

    facility: Ints
    client: Ints
    cost: Floats


class Distance(NamedTuple):
    """Service costs that are distances between the facilities' and the clients' points."""

    name: str


@dataclass
class ParsedInstance:
    """What a reader found in a file, before the user's options complete it to an instance."""

    facilities: NameList
    clients: NameList
    service_cost: Floats | Pairs | Distance
    """An array is the matrix of facilities by clients. Demands have not yet multiplied it."""

    @classmethod
    def oriented(cls, rows: NameList, columns: NameList, cost: Floats) -> Self:
        """From costs whose rows may be either the facilities or the clients."""
        return cls(rows, columns, cost) if rows.kind == "facility" else cls(columns, rows, cost.T)

    def instance(self, options: Options) -> Instance:
        return with_sites_fixed(self._instance(options), self.facilities.source, options)

    def _instance(self, options: Options) -> Instance:
        opening_cost = self._opening_cost(options.opening_cost)
        requirement = self._requirement(options.requirement)
        service_cost = self._weighted_cost()
        mapped = self.facilities.points is not None and self.clients.points is not None
        try:
            return Instance(
                opening_cost,
                service_cost,
                requirement.astype(np.int64),
                facility_names=self.facilities.names,
                client_names=self.clients.names,
                facility_points=self.facilities.points if mapped else None,
                client_points=self.clients.points if mapped else None,
                geographic=mapped and self.facilities.geographic,
            )
        except InputError as error:
            short = np.isfinite(service_cost).sum(axis=0) < requirement
            line = self.clients.line(int(short.argmax())) if short.any() else None
            raise self.clients.source.error(line, str(error)) from None

    def _opening_cost(self, default: float | None) -> Floats:
        facilities = self.facilities
        given = facilities.values.get("opening_cost")
        if given is None:
            if default is None:
                mend = "Give --opening-cost AMOUNT"
                if facilities.lines:
                    mend += ", or name a column with --opening-cost-column"
                facilities.source.warn(
                    None, f"no opening costs, so every facility is free to open. {mend}."
                )
            return np.full(len(facilities.names), float(default or 0))
        if default is None:
            return facilities.complete("opening_cost", "Fill it in, or give --opening-cost.")
        if not np.isnan(given).any():
            raise facilities.source.error(
                None, "every facility has its opening cost; --opening-cost supplies missing ones."
            )
        return np.where(np.isnan(given), default, given)

    def _requirement(self, for_all: int | None) -> Floats:
        if for_all is None and "requirement" in self.clients.values:
            return self.clients.complete("requirement")
        return np.full(len(self.clients.names), float(for_all or 1))

    def _matrix(self) -> Floats:
        cost, shape = self.service_cost, (len(self.facilities.names), len(self.clients.names))
        check_size(self.clients.source, None, *shape)
        if isinstance(cost, Pairs):
            matrix = np.full(shape, np.inf)
            matrix[cost.facility, cost.client] = cost.cost
            return matrix
        if isinstance(cost, Distance):
            assert self.facilities.points is not None and self.clients.points is not None
            measure = great_circle if cost.name == "great-circle" else straight_line
            return measure(self.facilities.points, self.clients.points)
        return cost

    def _weighted_cost(self) -> Floats:
        cost = self._matrix()
        if "weight" not in self.clients.values:
            return cost
        weight = self.clients.complete("weight")
        # A forbidden pair stays forbidden at weight 0.
        return np.multiply(cost, weight, out=cost, where=np.isfinite(cost))


def check_size(source: Source, line: int | None, facilities: int, clients: int) -> None:
    if facilities * clients > MAX_PAIRS:
        raise source.error(
            line,
            f"{facilities:,} facilities and {clients:,} clients make more than "
            f"the limit of {MAX_PAIRS:,} pairs.",
        )
