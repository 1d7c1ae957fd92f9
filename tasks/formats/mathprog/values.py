"""From a parameter's entries to an array, in the order of the facilities and the clients."""

import numpy as np

from tasks.arrays import Floats, Ints, first
from tasks.formats.mathprog.statements import Param
from tasks.formats.numbers import SERVICE_COST, Quantity, first_repeat
from tasks.formats.parsed import NameList
from tasks.formats.tables.headings import role_label


def matrix(param: Param, rows: NameList, columns: NameList) -> Floats:
    """The costs. A pair with no value takes the default, or else is forbidden."""
    shape = len(rows.names), len(columns.names)
    i, j = _places(param, 0, rows), _places(param, 1, columns)

    def pair(entry: int, link: str) -> str:
        ends = (
            f"{rows.kind} {rows.names[i[entry]]}",
            f"{columns.kind} {columns.names[j[entry]]}",
        )
        return f" {link} ".join(ends)

    if (again := first_repeat(i * shape[1] + j)) is not None:
        raise param.tokens.error(param.entries[-1, again], f"{pair(again, 'appears twice for')}.")
    default = _default(param, SERVICE_COST, np.inf)
    if param.tabular and param.default is None and len(i) < shape[0] * shape[1]:
        cause = f"{param.name} lacks some pairs: a row or a column is missing."
        raise param.tokens.error(param.entries[-1, -1], cause)
    given = _given(param)
    cost = np.full(shape, default)
    cost[i[given], j[given]] = param.tokens.numbers(
        param.entries[-1, given],
        SERVICE_COST,
        lambda k: f"the cost from {pair(given[k - 1], 'to')}",
    )
    return cost


def vector(param: Param, role: str, quantity: Quantity, members: NameList) -> Floats:
    """A value for each member. A single number holds for all."""
    tokens, kind, count = param.tokens, members.kind, len(members.names)
    if not param.indices:
        return tokens.numbers(param.entries[0], quantity, lambda _: param.name).repeat(count)
    place, given = _places(param, 0, members), _given(param)
    if (again := first_repeat(place)) is not None:
        cause = f"{kind} {members.names[place[again]]} appears twice."
        raise tokens.error(param.entries[0, again], cause)
    values = np.full(count, _default(param, quantity, np.nan))
    values[place[given]] = tokens.numbers(
        param.entries[1, given],
        quantity,
        lambda k: f"the {role_label(role)} of {kind} {members.names[place[given[k - 1]]]}",
    )
    if not quantity.may_be_blank and (blank := first(np.isnan(values))) is not None:
        cause = f"{kind} {members.names[blank]} has no {role_label(role)}."
        raise tokens.error(len(tokens.words), cause)
    return values


def _places(param: Param, axis: int, members: NameList) -> Ints:
    """Each entry's place among the members."""
    labels, entry = param.labels[axis]
    index = {name: place for place, name in enumerate(members.names)}
    places: Ints = np.array([index.get(label, -1) for label in labels], np.int64)[entry]
    if (stray := first(places < 0)) is not None:
        name, known = labels[entry[stray]][:60], members.names
        cause = f"{param.name} names {members.kind} {name}, which does not exist."
        cause += f" The first is {known[0][:60]}. The last is {known[-1][:60]}."
        raise param.tokens.error(param.entries[axis, stray], cause)
    return places


def _given(param: Param) -> Ints:
    """The entries that have a value. A dot leaves one to the default."""
    if "." not in param.tokens.words:
        return np.arange(param.entries.shape[1])
    return np.flatnonzero([word != "." for word in param.tokens.at(param.entries[-1])])


def _default(param: Param, quantity: Quantity, otherwise: float) -> float:
    if param.default is None:
        return otherwise
    where = range(param.default, param.default + 1)
    return float(param.tokens.numbers(where, quantity, lambda _: "the default")[0])
