"""Add what a table of facilities or clients says to a table of costs, by matching names."""

from dataclasses import replace

import numpy as np

from tasks.arrays import Mask, first
from tasks.formats.options import PLURAL, Options, flag
from tasks.formats.parsed import NameList, ParsedInstance
from tasks.formats.source import listed, quoted
from tasks.formats.tables.columns import TRIP_ENDS, VALUE_ROLES, ColumnRoles, FurtherTables
from tasks.formats.tables.headings import role_label
from tasks.formats.tables.listing import read_name_list

_TO_DROP = "To leave out the clients that only one table has, give --drop-unmatched."


def join(parsed: ParsedInstance, further: FurtherTables) -> ParsedInstance:
    """The instance, in its own order, with the values and points of the further tables."""
    if columns := further.get("facility"):
        facilities, described = _read_beside(parsed.facilities, columns)
        parsed = replace(parsed, facilities=facilities)
        if columns.options.is_among_places:
            parsed = parsed.with_facilities(_chosen(facilities, described))
        _match_facilities(parsed.facilities, described)
        parsed = replace(parsed, facilities=_merged(parsed.facilities, described))
    if columns := further.get("client"):
        clients, described = _read_beside(parsed.clients, columns)
        parsed = replace(parsed, clients=clients)
        if columns.options.is_among_places:
            parsed = parsed.with_clients(_chosen(clients, described))
        kept = _match_clients(parsed.clients, described, columns.options)
        parsed = parsed.with_clients(kept)
        parsed = replace(parsed, clients=_merged(parsed.clients, described))
    return parsed


def _chosen(places: NameList, described: NameList) -> Mask:
    """Among one set of places, a further table says which are facilities, or which are clients."""
    chosen = _all_but(places, _absent(places, described))
    if not chosen.any():
        raise places.error(0, _not_in(described))
    if not chosen.all():
        share = f"{chosen.sum():,} of the {len(chosen):,} places"
        described.source.note(f"only the {share} that it lists are {PLURAL[places.kind]}.")
    return chosen


def _all_but(members: NameList, positions: list[int]) -> Mask:
    kept = np.ones(len(members.names), dtype=bool)
    kept[positions] = False
    return kept


def _read_beside(priced: NameList, columns: ColumnRoles) -> tuple[NameList, NameList]:
    """Those with costs, and those of the table. A list that lacks names gets the other's."""
    by_name = not priced.unnamed and not columns.holds_only_values
    if by_name:
        _choose_key(priced, columns)
    described = read_name_list(priced.kind, columns, names_are_key=by_name)
    adds_nothing = not described.values and described.points is None
    if adds_nothing and columns.weighted and not columns.options.is_among_places:
        option = flag(VALUE_ROLES[priced.kind][-1])
        cause = f"this table adds only names. To use a column of numbers, give {option}-column."
        described.source.warn(None, cause)
    if priced.unnamed:
        return _named_in_order(priced, described), described
    if not by_name:
        return priced, _named_in_order(described, priced)
    return priced, _in_the_case_of(priced, described)


def _in_the_case_of(priced: NameList, described: NameList) -> NameList:
    """The table, in which a name that differs from the costs' by letter case alone is corrected."""
    missing = [priced.names[k] for k in _absent(priced, described)]
    spellings = {name.casefold(): name for name in missing}
    if not missing or len(spellings) < len(missing):
        return described
    names = described.names.copy()
    for k in _absent(described, priced):
        names[k] = spellings.pop(names[k].casefold(), names[k])
    if changed := [
        (old, new) for old, new in zip(described.names, names, strict=True) if old != new
    ]:
        old, new = map(quoted, changed[0])
        described.source.warn(None, f"names are matched whatever their case: {old} is {new}.")
    return replace(described, names=names)


def _choose_key(priced: NameList, columns: ColumnRoles) -> None:
    """The column that is headed as one of names, unless none of the names is in it."""
    kind, header = priced.kind, columns.table.header
    known_as = TRIP_ENDS[kind][0], "name"
    headed = columns.candidates(kind, *known_as)
    matches = columns.matches(priced.names) or columns.matches(priced.names, any_case=True)
    most = max(matches.values(), default=0)
    best = [k for k, count in matches.items() if count == most]
    found = [k for k in headed if k in best]
    if not found and all(set(priced.names).isdisjoint(columns.table.names(k)) for k in headed):
        found = best
    if kind not in columns.named and len({tuple(columns.table.names(k)) for k in found}) == 1:
        columns.assume(kind, found[0])
        if found[0] not in headed and header[found[0]]:
            key = f"{quoted(header[found[0]])} is taken for the {PLURAL[kind]}"
            columns.table.source.warn(None, f"{key}, as it has the names in {priced.source.name}.")
    columns.require(kind, *known_as)


def _named_in_order(unnamed: NameList, named: NameList) -> NameList:
    count, other = len(unnamed.names), named.source
    these = f"the {count:,} {PLURAL[unnamed.kind]} in {unnamed.source.name} have no names"
    if count != len(named.names):
        raise other.error(None, f"{these}, so this table needs as many, not {len(named.names):,}.")
    if set(unnamed.names) == set(named.names):
        return unnamed
    other.warn(None, f"{these}, so they are taken to be in this table's order.")
    return replace(unnamed, names=named.names)


def _absent(members: NameList, other: NameList) -> list[int]:
    """The positions of the members whose names the other list lacks."""
    known = set(other.names)
    return [k for k, name in enumerate(members.names) if name not in known]


def _not_in(described: NameList) -> str:
    like = f"whose names are like {quoted(described.names[0])}"
    return f"is not in {described.source.name}, {like}. Names must match, apart from letter case."


def _match_facilities(priced: NameList, described: NameList) -> None:
    """Each facility with costs must be in the table. The table's others are left out."""
    if unlisted := _absent(priced, described):
        raise priced.error(unlisted[0], _not_in(described))
    if unpriced := _absent(described, priced):
        _warn_left_out(described, unpriced, f"no cost in {priced.source.name}")


def _match_clients(priced: NameList, described: NameList, options: Options) -> Mask:
    """The clients that both tables have. Only those with no demand may go."""
    unlisted, unpriced = _absent(priced, described), _absent(described, priced)
    if len(unlisted) == len(priced.names):
        raise priced.error(0, _not_in(described))
    if not options.drop_unmatched:
        # A client that a table of demands does not list has none, unless its costs come with one.
        only_source = "weight" in described.values and "weight" not in priced.values
        needy = _with_demand(described, unpriced)
        if (needy or not only_source) and (lost := _with_demand(priced, unlisted)):
            raise priced.error(lost[0], f"{_not_in(described)}{_count(lost)} {_TO_DROP}")
        if needy:
            lack = "is on no road" if options.pairs == "network" else "has no cost"
            cause = f"{lack} in {priced.source.name}, so no facility can serve it."
            raise described.error(needy[0], f"{cause}{_count(needy)} {_TO_DROP}")
    if unlisted:
        lacking = "demand" if "weight" in described.values else "row"
        _warn_left_out(priced, unlisted, f"no {lacking} in {described.source.name}")
    if unpriced:
        _warn_left_out(described, unpriced, f"no cost in {priced.source.name}")
    return _all_but(priced, unlisted)


def _with_demand(clients: NameList, positions: list[int]) -> list[int]:
    """Of these clients, all but those whose demand is given as 0."""
    demand = clients.values.get("weight")
    return [k for k in positions if demand is None or demand[k] != 0]


def _count(clients: list[int]) -> str:
    return f" It is one of {len(clients):,}." if len(clients) > 1 else " It is the only one."


def _warn_left_out(members: NameList, positions: list[int], lack: str) -> None:
    share = f"{len(positions):,} of the {len(members.names):,} {PLURAL[members.kind]}"
    names = listed([members.names[k] for k in positions], 5)
    members.source.warn(None, f"left out, having {lack}: {share} ({names}).")


def _merged(priced: NameList, described: NameList) -> NameList:
    """The table's rows in the order of the costs, with the values of both, which must agree."""
    position = {name: k for k, name in enumerate(described.names)}
    merged = described.at([position[name] for name in priced.names])
    for role, given in priced.values.items():
        own = merged.values.get(role, given)
        if (index := first(np.abs(given - own) > 0)) is not None:
            raise merged.error(
                index,
                f"has {role_label(role)} {own[index]:.15g} here, "
                f"but {given[index]:.15g} in {priced.source.name}.",
            )
        merged.values[role] = np.fmax(given, own)  # either may be blank
    return merged
