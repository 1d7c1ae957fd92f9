"""The meaning of AMPL data: which parameter is which, and which index is the facility.

The costs are the parameter with two indices. In the thesis's symbols, which we also write, i and j
count the facilities and the clients, and f, c and r are the opening costs, costs and requirements.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tasks.errors import suggestion
from tasks.formats import guesses
from tasks.formats.mathprog.statements import Param, read_data
from tasks.formats.mathprog.values import matrix, vector
from tasks.formats.numbers import AMOUNT, REQUIREMENT, Quantity
from tasks.formats.options import OTHER, Kind, Options, flag
from tasks.formats.parsed import NameList, ParsedInstance, check_size
from tasks.formats.source import Source, listed
from tasks.formats.tables.headings import attribute_words, bare_heading, means, role_label
from tasks.formats.tokens import read_count

_ROLES: dict[str, tuple[Kind, Quantity, tuple[str, ...]]] = {  # with the customary symbols
    "opening_cost": ("facility", AMOUNT, ("f", "fc")),
    "requirement": ("client", REQUIREMENT, ("r",)),
    "weight": ("client", AMOUNT, ("d", "dem", "w")),
}


def read_mathprog(source: Source, options: Options) -> ParsedInstance:
    return _AmplReader(source, options).parsed()


class _AmplReader:
    """Gives each parameter its role. Those that have none yet are in `unused`."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source = source
        self.options = options
        self.data = read_data(source)
        self.unused = dict(self.data.params)
        self.thesis = self._is_in_thesis_symbols()
        self.cost = self._cost_param()
        self.axes = [names for names, _ in self.cost.labels]
        self.used = {"cost": self.cost.name}

    def parsed(self) -> ParsedInstance:
        kind = self.options.row_kind or self._first_index()
        rows, columns = self._members(kind, 0), self._members(OTHER[kind], 1)
        check_size(self.source, None, len(rows.names), len(columns.names))
        parsed = ParsedInstance.oriented(rows, columns, matrix(self.cost, rows, columns))
        self._warn_of_absent_pairs(len(rows.names) * len(columns.names))
        if self.thesis:
            parsed.model = self._stated_model(parsed)
        for role, (owner, quantity, _) in _ROLES.items():
            members = rows if owner == kind else columns
            param = self._param_for(role, members)
            if param is None and role == "opening_cost" and self.options.opening_cost is None:
                param = self._only_vector(parsed)
            if param and (role != "weight" or self._multiplies(param)):
                supplied = role == "opening_cost" and self.options.opening_cost is not None
                allowed = replace(quantity, may_be_blank=supplied)
                members.values[role] = vector(param, role, allowed, members)
                self.used[role] = param.name
        used = ", ".join(f"{role_label(role)} = {name}" for role, name in self.used.items())
        size = f"{len(parsed.facilities.names):,} facilities, {len(parsed.clients.names):,} clients"
        self.source.note(f"AMPL data: {size}; {used}.")
        self._warn_of_the_rest(rows, columns)
        return parsed

    def _stated_model(self, parsed: ParsedInstance) -> dict[str, Any]:
        """The optional parameters of our own ftfl.mod, as keywords of the instance."""
        model: dict[str, Any] = {}
        optional = replace(AMOUNT, may_be_blank=True)
        if param := self._take("max_open", indices=(0,)):
            model["max_open"] = param.tokens.numbers(
                param.entries[0], AMOUNT, lambda _: "max_open"
            )[0]
        if param := self._take("rank_weights", indices=(1,)):
            ranks = NameList.numbered("facility", self.source, param.entries.shape[1])
            model["rank_weights"] = vector(param, "rank_weights", AMOUNT, ranks)
        if param := self._take("penalty", indices=(0, 1)):
            penalty = vector(param, "penalty", optional, parsed.clients)
            model["penalty"] = np.where(np.isnan(penalty), np.inf, penalty)
        if param := self._take("must_open", indices=(1,)):
            marks = vector(param, "must_open", optional, parsed.facilities)
            model["must_open"] = np.flatnonzero(marks > 0)
        return model

    def _take(self, name: str, indices: tuple[int, ...]) -> Param | None:
        if name not in self.unused or self.unused[name].indices not in indices:
            return None
        if not self.unused[name].entries.size:
            return None
        self.used[name] = name
        return self.unused.pop(name)

    def _is_in_thesis_symbols(self) -> bool:
        """Such data declares its size, and must have all its parts unless `end` closes it."""
        params = self.data.params
        if not all(name in params and not params[name].indices for name in "ij"):
            return False
        missing = [name for name in "fcr" if name not in params]
        if missing and params.keys() <= set("ijfcr") and not self.data.ended:
            last_line = self.source.line_at(len(self.source.text.rstrip()))
            cause = f"the file ends without param {missing[0]}. If it is complete, add `end;`."
            raise self.source.error(last_line, cause)
        return "c" in params

    def _cost_param(self) -> Param:
        tables = [param for param in self.unused.values() if param.indices == 2]
        if chosen := self._choose("cost", tables, indices=(2,)):
            return chosen
        cause = "this is AMPL data, but no param has two indices, for facility and client."
        if self.unused:
            cause += f" There are only {listed([*self.unused])}."
        raise self.source.error(None, cause)

    def _choose(self, role: str, fitting: list[Param], indices: tuple[int, ...]) -> Param | None:
        """The parameter that the user named, or else the only one that fits."""
        for name in self.options.columns.get(role, ())[-1:]:
            known = [each for each, param in self.unused.items() if param.indices in indices]
            if name not in known:
                hint = suggestion(name, known) if known else ""
                cause = f"{flag(role)}-column: there is no such param as {name!r}. {hint}"
                raise self.source.error(None, cause.strip())
            return self.unused.pop(name)
        if len(fitting) > 1:
            cause = (
                f"{listed([param.name for param in fitting])} could each be the {role_label(role)}"
            )
            raise self.source.error(None, f"{cause}. Choose with {flag(role)}-column.")
        return self.unused.pop(fitting[0].name) if fitting else None

    def _first_index(self) -> Kind:
        if self.thesis:
            return "facility"
        if kind := guesses.agreed(self._votes()):
            return kind
        rows = f"the first indices of {self.cost.name} ({listed(self.axes[0], 2)})"
        return guesses.guess_rows(self.source, rows, guesses.rows_by_names(*self.axes))

    def _votes(self) -> Iterator[Kind | None]:
        """What the first index is, according to each set or vector whose name shows its kind."""
        groups = [(guesses.kind_named([name]), labels) for name, labels in self.data.sets.items()]
        for param in self.unused.values():
            if param.indices == 1:
                groups.append((self._owner(param.name), param.labels[0][0]))
            elif not param.indices:  # a count such as nbDepots goes with the index of that size
                kind = guesses.kind_named(
                    [re.sub("^n(?:b|um|umberof)?", "", bare_heading(param.name))]
                )
                size = param.tokens.at(param.entries[0])
                groups += [(kind, axis) for axis in self.axes if [str(len(axis))] == size]
        for kind, labels in groups:
            one, other = (_overlap(labels, axis) for axis in self.axes)
            if kind and one != other:
                yield kind if one > other else OTHER[kind]

    def _owner(self, name: str) -> Kind | None:
        for role, (kind, _, _) in _ROLES.items():
            if means(name, role) or name in self.options.columns.get(role, ()):
                return kind
        return "facility" if name == "f" or attribute_words(name) & {"capacity", "cost"} else None

    def _members(self, kind: Kind, axis: int) -> NameList:
        """As declared by a count or a set, which may hold more than the costs do."""
        if self.thesis:
            return NameList.numbered(kind, self.source, self._counts()[kind])
        own, other = self.axes[axis], self.axes[1 - axis]
        declared = [
            labels
            for name, labels in self.data.sets.items()
            if _overlap(labels, own) >= max(0.5, _overlap(labels, other))
            or (guesses.kind_named([name]) == kind and {*own} <= {*labels})
        ]
        names = max(declared, key=lambda labels: _overlap(labels, own), default=own)
        members = NameList(kind, self.source, names)
        members.check_names()
        return members

    def _counts(self) -> dict[Kind, int]:
        i, j = (self.data.params[name] for name in "ij")
        facilities, clients = (
            read_count(self.source, each.tokens.line(0), " ".join(each.tokens.at(each.entries[0])))
            for each in (i, j)
        )
        check_size(self.source, j.tokens.line(0), facilities, clients)
        if max(facilities, clients) > len(self.source.text):
            raise j.tokens.error(0, "the file is too short for this many facilities or clients.")
        return {"facility": facilities, "client": clients}

    def _warn_of_absent_pairs(self, pairs: int) -> None:
        absent = pairs - self.cost.entries.shape[1]
        if absent and self.cost.default is None and not self.thesis:
            cause = f"{absent:,} of {pairs:,} pairs have no {self.cost.name}, and so are forbidden."
            self.source.warn(None, cause)

    def _param_for(self, role: str, members: NameList) -> Param | None:
        """The parameter that is named for a role: in words, or by a symbol if its labels fit."""
        by_word = [p for p in self.unused.values() if p.indices <= 1 and means(p.name, role)]
        by_symbol = [
            param
            for param in self.unused.values()
            if bare_heading(param.name) in _ROLES[role][2]
            and (_is_over(param, members) or param.name in (["f", "r"] if self.thesis else ["f"]))
            and param.indices <= 1
        ]
        chosen = self._choose(role, by_word or by_symbol, indices=(0, 1))
        guessed = chosen in by_symbol and role not in self.options.columns and not self.thesis
        if chosen and guessed and role == "requirement":
            advice = "If it is not, give --requirement 1."
            self.source.warn(None, f"{chosen.name} is taken for the requirements. {advice}")
        return chosen

    def _only_vector(self, parsed: ParsedInstance) -> Param | None:
        """If no name says so, the only vector over the facilities holds their opening costs."""
        fitting = [
            param
            for param in self.unused.values()
            if _is_over(param, parsed.facilities)
            and attribute_words(param.name) <= {"cost"}
            and not means(param.name, "x", "y", "longitude", "latitude", "requirement", "weight")
            and (parsed.facilities.names != parsed.clients.names or attribute_words(param.name))
        ]
        fitting = [param for param in fitting if attribute_words(param.name)] or fitting
        if chosen := self._choose("opening_cost", fitting, indices=(0, 1)):
            advice = "If it is something else, give --opening-cost AMOUNT."
            self.source.warn(None, f"{chosen.name} is taken for the opening costs. {advice}")
        return chosen

    def _multiplies(self, demand: Param) -> bool:
        """As in a long table, a distance is for one unit of demand, and a cost for all of it."""
        if self.options.weight_column or self.options.unweighted:
            return not self.options.unweighted
        if means(self.cost.name, "distance") or bare_heading(self.cost.name) == "d":
            guesses.warn_weighted(self.source)
            return True
        guesses.warn_demand_included(self.source, self.cost.name, demand.name)
        return False

    def _warn_of_the_rest(self, *members: NameList) -> None:
        """Name all that was not used, except what only repeats the members or their number."""
        sizes = {str(len(each.names)) for each in members}
        rest = [
            name
            for name, param in self.unused.items()
            if param.indices
            or not sizes.issuperset(param.tokens.at(param.entries[0]))
            or not re.match(r"[ijmn]|.*(?:count|number|num)", bare_heading(name))
            or "max" in bare_heading(name)
        ]
        groups = [set(each.names) for each in members]
        rest += [name for name, labels in self.data.sets.items() if set(labels) not in groups]
        if rest:
            guesses.warn_unused(self.source, listed(rest))


def _overlap(some: list[str], others: list[str]) -> float:
    """The share of all the labels that both lists have: Jaccard's index."""
    return len({*some} & {*others}) / max(len({*some, *others}), 1)


def _is_over(param: Param, members: NameList) -> bool:
    if param.indices != 1:
        return False
    labels, names = set(param.labels[0][0]), set(members.names)
    return labels == names or (param.default is not None and labels <= names)
