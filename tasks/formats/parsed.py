"""What every reader makes of a file."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.errors import InputError
from tasks.formats.distances import Pairs, RoadDistances
from tasks.formats.options import Kind
from tasks.formats.source import Source, quoted
from tasks.model.limits import MAX_PAIRS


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

    def complete(self, role: str, advice: str = "Fill it in.") -> Floats:
        """The values of a role, none of which may be blank."""
        values = self.values[role]
        if (blank := np.isnan(values)).any():
            raise self.error(int(blank.argmax()), f"has no {role.replace('_', ' ')}. {advice}")
        return values

    def only(self, kept: Mask) -> Self:
        """The list with only some of its members."""
        return self.at(np.flatnonzero(kept).tolist())

    def at(self, places: list[int]) -> Self:
        """The list of the members at these places, in that order."""
        return replace(
            self,
            names=[self.names[place] for place in places],
            lines=[self.lines[place] for place in places] if self.lines else None,
            values={role: values[places] for role, values in self.values.items()},
            points=None if self.points is None else self.points[places],
        )


class Distance(NamedTuple):
    """Service costs that are distances between the facilities' and the clients' points."""

    name: str


@dataclass
class ParsedInstance:
    """What a reader found in a file. `completing` makes an instance of it."""

    facilities: NameList
    clients: NameList
    service_cost: Floats | Pairs | Distance | RoadDistances
    """An array is the matrix of facilities by clients. Demands have not yet multiplied it."""
    model: dict[str, Any] = field(default_factory=dict)
    """The model's keywords of `Instance` that the file states, as the files that we write do."""
    median_count: int | None = None
    """The p of a p-median benchmark. It is the limit, unless an option takes its place."""

    @classmethod
    def oriented(cls, rows: NameList, columns: NameList, cost: Floats) -> Self:
        """From costs whose rows may be either the facilities or the clients."""
        return cls(rows, columns, cost) if rows.kind == "facility" else cls(columns, rows, cost.T)

    def with_facilities(self, kept: Mask) -> Self:
        """The same with only some of the facilities. `model` is not renumbered."""
        cost = self.service_cost
        if isinstance(cost, Pairs):
            cost = cost.only(kept[cost.facility])
            cost = cost._replace(facility=(kept.cumsum() - 1)[cost.facility])
        elif isinstance(cost, RoadDistances):
            cost = cost._replace(facility_places=cost.facility_places[kept])
        elif not isinstance(cost, Distance):
            cost = cost[kept]
        return replace(self, facilities=self.facilities.only(kept), service_cost=cost)

    def with_clients(self, kept: Mask) -> Self:
        """The same with only some of the clients."""
        cost = self.service_cost
        if kept.all():
            return self
        if isinstance(cost, Pairs):
            cost = cost.only(kept[cost.client])
            cost = cost._replace(client=(kept.cumsum() - 1)[cost.client])
        elif isinstance(cost, RoadDistances):
            cost = cost._replace(client_places=cost.client_places[kept])
        elif not isinstance(cost, Distance):
            cost = cost[:, kept]
        return replace(self, clients=self.clients.only(kept), service_cost=cost)

    def usable_facilities(self) -> Ints:
        """For each client, how many facilities may serve it. Over roads, all of them count."""
        cost, clients = self.service_cost, len(self.clients.names)
        if isinstance(cost, Pairs):
            return np.bincount(cost.client[np.isfinite(cost.cost)], minlength=clients)
        if isinstance(cost, Distance | RoadDistances):
            return np.full(clients, len(self.facilities.names))
        usable: Ints = np.isfinite(cost).sum(axis=0)
        return usable


def check_size(source: Source, line: int | None, facilities: int, clients: int) -> None:
    """Refuse a file whose matrix of costs would be too large."""
    if facilities * clients > MAX_PAIRS:
        raise source.error(
            line,
            f"{facilities:,} facilities and {clients:,} clients make more than "
            f"the limit of {MAX_PAIRS:,} pairs.",
        )
