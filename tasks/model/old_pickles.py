"""Reading the instances that releases before 0.2 pickled, which kept their costs as attributes."""

from typing import Any

from tasks.model.costs.base import Costs
from tasks.model.costs.calendar import CalendarCosts
from tasks.model.costs.matrix import MatrixCosts
from tasks.model.costs.pairs import PairCosts
from tasks.model.costs.points import PointCosts
from tasks.model.question import Question

_OF_A_CALENDAR = ("_site", "_first", "_end", "_day", "_customer", "offers", "demands")
"""What `CalendarCosts` works out again."""


def upgraded(old: dict[str, Any]) -> dict[str, Any]:
    """The attributes of an old instance, with its costs and its question gathered into objects."""
    state = dict(old)
    question, requirement = state.get("_question", Question()), state.pop("_requirement")
    costs = _take_costs(state, len(requirement))
    costs.unweighted = state.pop("_unweighted", None)
    costs.__setstate__(vars(costs))  # A pickle does not keep arrays read-only.
    for cached in "ranked", "service_cost", "mean_service_cost":
        state.pop(cached, None)
    question = question._replace(requirement=requirement, facilities=costs.facilities)
    return state | {"_costs": costs, "_question": question}


def _take_costs(state: dict[str, Any], clients: int) -> Costs:
    """Remove the attributes that hold the costs. Each kind has one that no other has."""
    opening_cost = state.pop("_opening_cost")
    if "_service_cost" in state:
        return MatrixCosts(opening_cost, state.pop("_service_cost"), state.get("anchors", 0))
    if "_offers" in state:
        for name in _OF_A_CALENDAR:
            state.pop(name, None)
        return CalendarCosts(state["daily_cost"], state.pop("_offers"), state["demand"])
    if "_facility_places" in state:
        names = "_facility_places", "_client_places", "_demand", "_distance"
        return PointCosts(opening_cost, *map(state.pop, names))
    return PairCosts(opening_cost, clients, state.pop("_keys"), state.pop("_cost"))
