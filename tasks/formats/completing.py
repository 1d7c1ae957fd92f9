"""From what a reader found to an instance, by the user's options."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import Floats, Mask, first, one_for_each, times_demand
from tasks.errors import InputError
from tasks.formats.guesses import warn_unused
from tasks.formats.options import Options
from tasks.formats.parsed import Distance, NameList, Pairs, ParsedInstance
from tasks.formats.sites import fixed_sites
from tasks.instance import Instance, costs_of
from tasks.points import PointInstance
from tasks.solution import UnweightedCosts


class FileInstance(NamedTuple):
    """A file's instance, with what a study's axes need to change it as the options would."""

    instance: Instance
    unpriced: Mask | None = None
    """The facilities to which the file gives no opening cost."""
    demand: Floats | None = None
    """What has multiplied each client's costs, and so multiplies a penalty too."""
    limit_is_p: bool = False
    """Whether `max_open` is a p-median file's own p, which an opening cost lifts."""


def complete(parsed: ParsedInstance, options: Options, axes: Collection[str] = ()) -> FileInstance:
    """The instance that the options make of a file. `axes` are options that a study gives later."""
    source = parsed.facilities.source
    if options.distance:
        if not isinstance(parsed.service_cost, Distance):
            cause = "--distance is for points, but this file gives the costs themselves."
            raise source.error(None, cause)
        parsed.service_cost = Distance(options.distance)
    if isinstance(parsed.service_cost, Distance):
        _say_unit(parsed.service_cost, parsed.facilities)

    model = _model(parsed, options, axes)
    limit_is_p = (
        parsed.median_count is not None and "max_open" in model and options.max_open is None
    )
    unpriced = _unpriced(parsed.facilities, options, axes, has_limit="max_open" in model)
    given = parsed.facilities.values.get("opening_cost", 0.0)
    opening_cost = np.where(unpriced, float(options.opening_cost or 0), given)
    requirement = _requirement(parsed.clients, options.requirement)
    demand = parsed.clients.complete("weight") if "weight" in parsed.clients.values else None

    is_open, is_closed = fixed_sites(parsed, options)
    kept = ~is_closed
    if is_closed.any():
        parsed = parsed.with_facilities(kept)
    model["must_open"] = np.flatnonzero(is_open[kept])
    try:
        if options.penalty is not None:
            penalty = one_for_each("penalty", options.penalty, len(requirement), "client")
            model["penalty"] = times_demand(penalty, demand)
        instance = _instance(parsed, opening_cost[kept], requirement, demand, model)
    except InputError as error:
        cause = str(error)
        if is_closed.any():
            cause = f"without the facilities of --closed: {cause}"
        short = None if "penalty" in model else first(parsed.usable_facilities() < requirement)
        line = None if short is None else parsed.clients.line(short)
        raise parsed.clients.source.error(line, cause) from None
    return FileInstance(instance, unpriced[kept], demand, limit_is_p)


def _say_unit(distance: Distance, facilities: NameList) -> None:
    """On the globe, the distance decides the unit that opening costs and penalties must have."""
    if distance.name == "great-circle":
        facilities.source.note("distances are along great circles, in kilometres.")
    elif facilities.geographic:
        cause = f"the distance {distance.name!r} takes longitude and latitude for a plane"
        mend = "For kilometres, give --distance great-circle."
        facilities.source.warn(None, f"{cause}, so costs are in degrees. {mend}")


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


def _unpriced(
    facilities: NameList, options: Options, axes: Collection[str], *, has_limit: bool
) -> Mask:
    """The facilities that have no opening cost in the file, if that can be made up for."""
    is_supplied = options.opening_cost is not None or "opening_cost" in axes
    if "opening_cost" not in facilities.values:
        if not (is_supplied or has_limit or "max_open" in axes):
            mend = "Give --opening-cost AMOUNT or --max-open K"
            if facilities.lines:
                mend += ", or name a column with --opening-cost-column"
            cause = f"no opening costs, so every facility is free to open. {mend}."
            facilities.source.warn(None, cause)
        return np.ones(len(facilities.names), dtype=bool)
    if not is_supplied:
        facilities.complete("opening_cost", "Fill it in, or give --opening-cost.")
    unpriced: Mask = np.isnan(facilities.values["opening_cost"])
    if options.opening_cost is not None and not unpriced.any():
        raise facilities.source.error(
            None, "every facility has its opening cost; --opening-cost supplies missing ones."
        )
    return unpriced


def _requirement(clients: NameList, for_all: int | None) -> Floats:
    if for_all is None and "requirement" in clients.values:
        return clients.complete("requirement")
    return np.full(len(clients.names), float(for_all or 1))


def _instance(
    parsed: ParsedInstance,
    opening_cost: Floats,
    requirement: Floats,
    demand: Floats | None,
    model: dict[str, Any],
) -> Instance:
    """The kind of instance that stores the costs in the form in which the file has them."""
    facilities, clients, cost = parsed.facilities, parsed.clients, parsed.service_cost
    keywords = dict(model)
    keywords["facility_names"] = facilities.names
    keywords["client_names"] = clients.names
    if isinstance(cost, Distance):
        assert facilities.points is not None and clients.points is not None
        points = facilities.points, clients.points
        return PointInstance(*points, opening_cost, requirement, demand, cost.name, **keywords)

    if facilities.points is not None and clients.points is not None:
        keywords["facility_points"] = facilities.points
        keywords["client_points"] = clients.points
        keywords["geographic"] = facilities.geographic
    if isinstance(cost, Pairs):
        weighted = times_demand(cost.cost, None if demand is None else demand[cost.client])
        pairs = cost.facility, cost.client, weighted
        instance = Instance.from_pairs(opening_cost, *pairs, requirement, **keywords)
    else:
        instance = Instance(opening_cost, times_demand(cost, demand), requirement, **keywords)
    if demand is not None and not demand.all():
        costs_of(instance).unweighted = _costs_of(demand == 0, cost)
    return instance


def _costs_of(clients: Mask, cost: Floats | Pairs) -> UnweightedCosts:
    """The allowed pairs of some clients."""
    if isinstance(cost, Pairs):
        kept = clients[cost.client] & np.isfinite(cost.cost)
        return UnweightedCosts(cost.facility[kept], cost.client[kept], cost.cost[kept])
    facility, client = np.nonzero(clients & np.isfinite(cost))
    return UnweightedCosts(facility, client, cost[facility, client])
