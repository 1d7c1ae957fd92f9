"""A file's instance, with what the file says beyond it."""

import math
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import Digest, Floats, Mask, times_demand
from tasks.formats.covering import covering_instance
from tasks.formats.distances import Distances
from tasks.instance import Instance

_KEPT = (
    *("requirement", "facility_names", "client_names", "facility_points", "client_points"),
    *("geographic", "max_open", "must_open", "failure_probability"),
)
"""The keywords that a covering instance takes over as they are."""


class FileInstance(NamedTuple):
    """A file's instance, with what the file says beyond it.

    An answer needs that to speak of distances and demand. A study needs it to change the instance
    by its axes, just as the options for reading would have.
    """

    instance: Instance
    unpriced: Mask | None = None
    """The facilities to which the file gives no opening cost."""
    demand: Floats | None = None
    """What multiplies each client's costs, and so multiplies a penalty too."""
    limit_is_p: bool | None = None
    """Whether `max_open` is a p-median file's own p, which an opening cost lifts."""
    distances: Distances | None = None
    radius: float | None = None
    is_cover_matrix: bool | None = None
    """Whether the file only says who covers whom. `distances` are then 0 or inf."""
    has_opening_costs: bool | None = None
    """Whether the file or an option gives opening costs. A covering instance has some anyway."""
    has_penalty: bool | None = None
    """The same for a penalty."""

    @property
    def is_covering(self) -> bool:
        return self.radius is not None or bool(self.is_cover_matrix)

    @property
    def costs_what_is_left_out(self) -> bool:
        """Whether the cost of a solution is the demand that it does not cover."""
        return self.is_covering and self.instance.max_open is not None and not self.has_penalty

    @property
    def fingerprint(self) -> int:
        """A hash of all that `varied` depends on. Unless it is covering, the instance's own."""
        if not self.is_covering:
            return self.instance.fingerprint
        assert self.distances is not None
        state = Digest()
        state.add(np.array([self.instance.fingerprint, self.has_opening_costs, self.has_penalty]))
        for part in (self.radius or 0, *self.distances):
            state.add(np.array(list(part.encode()) if isinstance(part, str) else part))
        return state.value

    def varied(
        self, radius: float | None = None, opening_cost: float | None = None, **changes: Any
    ) -> Instance:
        """A new instance, as if the file had been read with these further options.

        `changes` may hold a requirement, a limit, a failure probability and one penalty for all.
        """
        if "failure_probability" in changes:
            changes["rank_weights"] = None
        if changes.get("penalty") == math.inf:
            changes["penalty"] = None
        if changes.get("penalty") is not None and self.demand is not None:
            penalty = np.full(len(self.demand), float(changes["penalty"]))
            changes["penalty"] = times_demand(penalty, self.demand)
        if opening_cost is not None and self.unpriced is not None:
            own = self.instance.opening_cost
            changes["opening_cost"] = np.where(replaced(self.unpriced), opening_cost, own)
            if self.limit_is_p:
                changes.setdefault("max_open", None)
        if radius is None and not self.is_covering:
            return self.instance.replace(**changes)
        assert self.distances is not None
        radius = self.radius if radius is None else radius
        return covering_instance(self.distances, radius, self.demand, **self._stated() | changes)

    def _stated(self) -> dict[str, Any]:
        """The instance's keywords, without the defaults that covering has filled in."""
        instance = self.instance
        has_own_weights = instance.failure_probability is None
        return {name: getattr(instance, name) for name in _KEPT} | {
            "opening_cost": instance.opening_cost if self.has_opening_costs else None,
            "penalty": instance.penalty if self.has_penalty else None,
            "rank_weights": instance.rank_weights if has_own_weights else None,
        }


def replaced(unpriced: Mask) -> Mask:
    """The facilities that get the opening cost of an option: those that lack one, or else all."""
    return unpriced if unpriced.any() else ~unpriced
