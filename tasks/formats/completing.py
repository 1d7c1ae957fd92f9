"""From what a reader found to an instance, by the user's options."""

from collections.abc import Collection
from typing import Any

import numpy as np

from tasks.arrays import Floats, Mask, first, one_for_each, times_demand
from tasks.errors import InputError
from tasks.formats.covering import covering_instance
from tasks.formats.distances import (
    Distances,
    ListedDistances,
    MatrixDistances,
    Pairs,
    PointDistances,
    RoadDistances,
)
from tasks.formats.file_instance import FileInstance, replaced
from tasks.formats.guesses import warn_unused
from tasks.formats.options import Options
from tasks.formats.parsed import Distance, NameList, ParsedInstance
from tasks.formats.sites import fixed_sites
from tasks.formats.source import listed
from tasks.instance import Instance, costs_of
from tasks.model.limits import MAX_PAIRS
from tasks.points import PointInstance
from tasks.solution import UnweightedCosts


def complete(
    parsed: ParsedInstance, options: Options, axes: Collection[str] | None = None
) -> FileInstance:
    """The instance that the options make of a file.

    For a study, `axes` are the options that it gives later, through `FileInstance.varied`.
    """
    is_for_study, axes = axes is not None, axes or ()
    _choose_distance(parsed, options)
    model = _model(parsed, options, axes)
    limit_is_p = (
        parsed.median_count is not None and "max_open" in model and options.max_open is None
    )
    has_opening_costs = (
        "opening_cost" in parsed.facilities.values or options.opening_cost is not None
    )
    if options.is_covering or "radius" in axes:
        _say_what_covering_asks(parsed, options, {*model, *axes}, has_opening_costs)
    elif not (has_opening_costs or {"max_open", "opening_cost"} & {*model, *axes}):
        _warn_of_free_facilities(parsed.facilities)
    opening_cost, unpriced = _opening_costs(parsed.facilities, options, axes)
    requirement = _requirement(parsed.clients, options.requirement)
    demand = parsed.clients.complete("weight") if "weight" in parsed.clients.values else None

    is_open, is_closed = fixed_sites(parsed, options)
    kept = ~is_closed
    if is_closed.any():
        parsed = parsed.with_facilities(kept)
    model["must_open"] = np.flatnonzero(is_open[kept])
    has_penalty = "penalty" in model
    try:
        if options.penalty is not None:
            penalty = one_for_each("penalty", options.penalty, len(requirement), "client")
            model["penalty"] = times_demand(penalty, demand)
        keywords = model | _names_and_points(parsed) | {"requirement": requirement}
        if options.is_covering:
            if is_for_study and not has_penalty:
                # Any axis may yet change the question. So keep a form that is always feasible,
                # and whose fingerprint depends on the demands and the opening costs.
                keywords["penalty"] = np.ones(len(requirement)) if demand is None else demand
            given = opening_cost[kept] if has_opening_costs else None
            instance = covering_instance(
                _distances(parsed), options.radius, demand, given, **keywords
            )
        else:
            instance = _instance(parsed, opening_cost[kept], demand, keywords)
    except InputError as error:
        cause = str(error)
        if is_closed.any():
            cause = f"without the facilities of --closed: {cause}"
        short = None if has_penalty else first(parsed.usable_facilities() < requirement)
        line = None if short is None else parsed.clients.line(short)
        raise parsed.clients.source.error(line, cause) from None
    return FileInstance(
        instance,
        unpriced[kept],
        demand,
        limit_is_p,
        _distances(parsed, None if options.is_covering or demand is not None else instance),
        options.radius,
        options.format == "cover",
        has_opening_costs,
        has_penalty,
    )


def _choose_distance(parsed: ParsedInstance, options: Options) -> None:
    if options.distance:
        if not isinstance(parsed.service_cost, Distance):
            cause = "--distance is for points, but this file gives the costs themselves."
            raise parsed.facilities.source.error(None, cause)
        parsed.service_cost = Distance(options.distance)
    if isinstance(parsed.service_cost, Distance):
        _say_unit(parsed.service_cost, parsed.facilities)


def _say_unit(distance: Distance, facilities: NameList) -> None:
    """On the globe, the distance decides the unit that opening costs and penalties must have."""
    if distance.name == "great-circle":
        facilities.source.note("distances are along great circles, in kilometres.")
    elif facilities.geographic:
        cause = f"the distance {distance.name!r} takes longitude and latitude for a plane"
        advice = "For kilometres, give --distance great-circle."
        facilities.source.warn(None, f"{cause}, so costs are in degrees. {advice}")


def _model(parsed: ParsedInstance, options: Options, axes: Collection[str]) -> dict[str, Any]:
    """The model's keywords. An option takes the place of what the file states."""
    model = dict(parsed.model)
    if options.rank_weights is not None or options.failure_probability is not None:
        model.pop("rank_weights", None)
        model.pop("failure_probability", None)
    model |= options.model
    source, p = parsed.facilities.source, parsed.median_count
    if p is None or options.max_open is not None:
        return model
    if options.opening_cost is not None:
        warn_unused(source, f"the number of facilities to open, p = {p}")
        return model
    if not {"max_open", "opening_cost"} & set(axes):
        source.note(f"at most p = {p} facilities are open, and opening them is free.")
    return model | {"max_open": p}


def _say_what_covering_asks(
    parsed: ParsedInstance, options: Options, given: Collection[str], has_opening_costs: bool
) -> None:
    """`given` names the fields of the model that the file, an option or an axis gives."""
    source = parsed.facilities.source
    is_priced = has_opening_costs or "opening_cost" in given
    if "max_open" not in given:
        if not is_priced:
            source.note("each facility costs 1 to open, so the cost counts the facilities.")
    elif "penalty" not in given and is_priced and options.opening_cost != 0:
        advice = "To weigh them against the demand left out, price that with --penalty"
        warn_unused(source, f"the opening costs, since the most demand is to be covered. {advice}")


def _warn_of_free_facilities(facilities: NameList) -> None:
    advice = "Give --opening-cost AMOUNT or --max-open K"
    if facilities.lines:
        advice += ", or name a column with --opening-cost-column"
    facilities.source.warn(None, f"no opening costs, so every facility is free to open. {advice}.")


def _opening_costs(
    facilities: NameList, options: Options, axes: Collection[str]
) -> tuple[Floats, Mask]:
    """The opening costs, and which facilities have none in the file."""
    given = facilities.values.get("opening_cost", np.full(len(facilities.names), np.nan))
    unpriced = np.isnan(given)
    if options.opening_cost is None:
        if "opening_cost" in facilities.values and "opening_cost" not in axes:
            facilities.complete("opening_cost", "Fill it in, or give --opening-cost.")
        return np.where(unpriced, 0.0, given), unpriced
    if not unpriced.any():
        amount = f"--opening-cost {options.opening_cost:g}"
        facilities.source.note(f"{amount} replaces the opening costs that the file gives.")
    return np.where(replaced(unpriced), float(options.opening_cost), given), unpriced


def _requirement(clients: NameList, for_all: int | None) -> Floats:
    if for_all is None and "requirement" in clients.values:
        return clients.complete("requirement")
    return np.full(len(clients.names), float(for_all or 1))


def _names_and_points(parsed: ParsedInstance) -> dict[str, Any]:
    facilities, clients = parsed.facilities, parsed.clients
    keywords: dict[str, Any] = {"facility_names": facilities.names, "client_names": clients.names}
    if facilities.points is not None and clients.points is not None:
        keywords["facility_points"] = facilities.points
        keywords["client_points"] = clients.points
        keywords["geographic"] = facilities.geographic
    if isinstance(parsed.service_cost, Distance):
        keywords["geographic"] = parsed.service_cost.name == "great-circle"
    return keywords


def _distances(parsed: ParsedInstance, unweighted: Instance | None = None) -> Distances:
    """The file's distances. To save memory, a matrix is shared with an `unweighted` instance."""
    cost = parsed.service_cost
    if isinstance(cost, Distance):
        assert parsed.facilities.points is not None and parsed.clients.points is not None
        return PointDistances(parsed.facilities.points, parsed.clients.points, cost.name)
    if isinstance(cost, Pairs):
        return ListedDistances(*cost, len(parsed.clients.names))
    if isinstance(cost, RoadDistances):
        return cost
    return MatrixDistances(cost if unweighted is None else unweighted.service_cost)


def _instance(
    parsed: ParsedInstance, opening_cost: Floats, demand: Floats | None, keywords: dict[str, Any]
) -> Instance:
    """The kind of instance that stores the costs in the form in which the file has them."""
    cost = parsed.service_cost
    if isinstance(cost, Distance):
        del keywords["geographic"]  # the distance decides that
        return PointInstance(
            opening_cost=opening_cost, demand=demand, distance=cost.name, **keywords
        )
    if isinstance(cost, RoadDistances):
        cost = _shortest_paths(cost, parsed.clients, may_be_unserved="penalty" in keywords)
    if isinstance(cost, Pairs):
        weighted = times_demand(cost.cost, None if demand is None else demand[cost.client])
        pairs = cost.facility, cost.client, weighted
        instance = Instance.from_pairs(opening_cost, *pairs, **keywords)
    else:
        instance = Instance(opening_cost, times_demand(cost, demand), **keywords)
    if demand is not None and not demand.all():
        costs_of(instance).unweighted = _costs_of(demand == 0, cost)
    return instance


def _shortest_paths(roads: RoadDistances, clients: NameList, *, may_be_unserved: bool) -> Floats:
    facilities = len(roads.facility_places)
    if facilities * len(clients.names) > MAX_PAIRS:
        raise InputError(
            f"the shortest paths from {facilities:,} facilities to {len(clients.names):,} clients "
            f"are more than the limit of {MAX_PAIRS:,} pairs. List fewer candidate sites with "
            "--facilities, or fewer clients with --clients. Under --radius, no matrix is needed."
        )
    is_cut_off = np.isinf(roads.to_nearest(np.arange(facilities)))
    if is_cut_off.any() and not may_be_unserved:
        raise InputError(
            f"no road leads from any facility to {listed(clients.only(is_cut_off).names, 5)}. Add "
            "the missing roads, or put a price on going unserved with --penalty."
        )
    return roads.matrix()


def _costs_of(clients: Mask, cost: Floats | Pairs) -> UnweightedCosts:
    """The allowed pairs of some clients."""
    if isinstance(cost, Pairs):
        kept = clients[cost.client] & np.isfinite(cost.cost)
        return UnweightedCosts(cost.facility[kept], cost.client[kept], cost.cost[kept])
    facility, client = np.nonzero(clients & np.isfinite(cost))
    return UnweightedCosts(facility, client, cost[facility, client])
