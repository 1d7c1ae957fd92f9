"""What is asked of an instance, whatever its costs: requirements, a limit, weights and penalties.

    min  Σ_i f_i y_i + Σ_j Σ_{k ≤ r_j} w_k · min(cost of client j's k-th nearest open facility, π_j)
    with Σ_i y_i ≤ max_open, and y_i = 1 for each i in must_open

With requirements alone, the problem is plain fault-tolerant facility location.
"""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tasks.arrays import (
    Floats,
    Ints,
    Names,
    check_costs,
    first,
    frozen,
    is_one_number,
    label,
    numbers,
    one_for_each,
)
from tasks.errors import InputError
from tasks.model.limits import MAX_POINTS

KEYWORDS = ("max_open", "rank_weights", "failure_probability", "penalty", "must_open")
"""The optional arguments of an instance that change its problem."""
_NONE: Ints = frozen(np.zeros(0, np.int64))


class Question(NamedTuple):
    """All that an instance asks, beside its costs, checked. `Instance` documents each field."""

    max_open: int | None = None
    rank_weights: Floats | None = None
    """As given, or as they follow from `failure_probability`."""
    failure_probability: float | None = None
    penalty: Floats | None = None
    must_open: Ints = _NONE
    # The last two have defaults only because older pickles lack them.
    requirement: Ints = _NONE
    facilities: int = 0

    def arguments(self) -> dict[str, Any]:
        """The `KEYWORDS` that ask this question again. Those at their default are left out."""
        given = {name: value for name in KEYWORDS if (value := getattr(self, name)) is not None}
        if self.failure_probability is not None:
            del given["rank_weights"]
        if not len(self.must_open):
            del given["must_open"]
        return given

    @property
    def is_plain(self) -> bool:
        """Whether it has requirements alone."""
        has_none = self.max_open is None and self.rank_weights is None and self.penalty is None
        return has_none and not len(self.must_open)

    @property
    def limit(self) -> int | None:
        """`max_open`, or None if it allows all the facilities."""
        if self.max_open is None or self.max_open >= self.facilities:
            return None
        return self.max_open

    @property
    def weights(self) -> Floats:
        """w for each rank up to the greatest requirement. Without `rank_weights` all are 1."""
        ranks = int(self.requirement.max())
        return np.ones(ranks) if self.rank_weights is None else self.rank_weights[:ranks]

    @property
    def compulsory(self) -> Ints:
        """How many connections each client must have: none, if it may pay a penalty."""
        if self.penalty is None:
            return self.requirement
        return np.where(self.penalty == np.inf, self.requirement, 0)

    def fingerprint_parts(self) -> list[NDArray[Any]]:
        """What the limit, the weights and the penalty add to a fingerprint: nothing, if neutral."""
        has_weights = self.rank_weights is not None and (self.weights != 1).any()
        if self.limit is None and not has_weights and self.penalty is None:
            return []
        limit = self.facilities if self.limit is None else self.limit
        penalty = np.zeros(0) if self.penalty is None else self.penalty
        return [np.array([limit]), self.weights, penalty]


def ask(
    facilities: int,
    usable: Ints,
    client_names: Names,
    anchors: int,
    requirement: ArrayLike,
    *,
    max_open: int | None = None,
    rank_weights: ArrayLike | None = None,
    failure_probability: float | None = None,
    penalty: ArrayLike | None = None,
    must_open: ArrayLike | None = None,
) -> Question:
    """A user's question, checked.

    `usable` counts each client's facilities. The last `anchors` clients only force a facility open.
    """
    needed = _checked_requirement(requirement, len(usable), client_names, anchors)
    if failure_probability is None:
        weights = _checked_weights(rank_weights, int(needed.max()))
    elif rank_weights is None:
        failure_probability = _checked_probability(failure_probability)
        powers = failure_probability ** np.arange(needed.max())
        weights = frozen((1 - failure_probability) * powers)
    else:
        raise InputError(
            "Both rank_weights and failure_probability are given, but the probability sets the "
            "weights. Give only one of them."
        )
    question = Question(
        _checked_limit(max_open),
        weights,
        failure_probability,
        _checked_penalty(penalty, len(usable), anchors),
        _checked_indices(must_open, facilities),
        needed,
        facilities,
    )
    _check_enough_facilities(question.compulsory, usable, facilities, client_names)
    _check_room(question)
    return question


def _checked_requirement(given: ArrayLike, clients: int, client_names: Names, anchors: int) -> Ints:
    if not anchors and _are_valid_integers(given, clients):
        return frozen(np.array(given, np.int64))
    needed = one_for_each("requirement", given, clients, "client").copy()
    needed[clients - anchors :] = 1
    is_invalid = (needed < 1) | (needed != np.floor(needed)) | (needed > MAX_POINTS)
    if (j := first(is_invalid)) is not None:
        raise InputError(
            f"Client {label(client_names, j)} has requirement {needed[j]:g}. "
            "Give a whole number of facilities, 1 or more."
        )
    return frozen(needed.astype(np.int64))


def _are_valid_integers(given: Any, clients: int) -> bool:
    """A quick test for the usual requirement, an array of integers."""
    is_usual = type(given) is np.ndarray and given.dtype.kind == "i" and given.shape == (clients,)
    return is_usual and 1 <= given.min() <= given.max() <= MAX_POINTS


def _check_enough_facilities(needed: Ints, usable: Ints, facilities: int, names: Names) -> None:
    if (j := first(needed > usable)) is not None:
        remedy = "add facilities" if usable[j] == facilities else "allow it more pairs"
        raise InputError(
            f"Infeasible: client {label(names, j)} has requirement {needed[j]}, but only "
            f"{usable[j]} of the {facilities} facilities can serve it. Lower its requirement, "
            f"or {remedy}."
        )


def _check_room(question: Question) -> None:
    """Refuse a limit that counting shows to be too low. With forbidden pairs, solving may too."""
    if question.max_open is None:
        return
    if question.max_open < len(question.must_open):
        raise InputError(
            f"Infeasible: {len(question.must_open)} facilities must be open, but max_open is "
            f"{question.max_open}. Raise max_open, or name fewer facilities that must be open."
        )
    greatest = int(question.compulsory.max())
    if question.max_open < greatest:
        raise InputError(
            f"Infeasible: a client has requirement {greatest}, but max_open is "
            f"{question.max_open}. Raise max_open to {greatest} or more, lower the requirement, "
            "or give a penalty for each connection that is not made."
        )


def _checked_penalty(penalty: ArrayLike | None, clients: int, anchors: int) -> Floats | None:
    """π for each client, or None if no client may go short."""
    if penalty is None:
        return None
    amounts = one_for_each("penalty", penalty, clients, "client").copy()
    check_costs("penalty", amounts, infinity_means="for a client that must be served in full")
    amounts[clients - anchors :] = np.inf
    return frozen(amounts) if (amounts < np.inf).any() else None


def _checked_limit(max_open: Any) -> int | None:
    if max_open is None:
        return None
    number = _as_number(max_open)
    if number == np.inf:
        return None
    if number is None or not number >= 0 or number != int(number):
        raise InputError(
            f"max_open is {max_open!r}. Give a whole number of facilities, or None for no limit."
        )
    return int(number)


def _checked_probability(probability: Any) -> float:
    number = _as_number(probability)
    if number is None or not 0 <= number < 1:
        raise InputError(
            f"failure_probability is {probability!r}. Give a number from 0 up to, but not "
            "including, 1."
        )
    return number


def _as_number(value: Any) -> float | None:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else None


def _checked_weights(rank_weights: ArrayLike | None, ranks: int) -> Floats | None:
    if rank_weights is None:
        return None
    weights = numbers("rank_weights", rank_weights, 1)
    check_costs("rank_weights", weights)
    if (k := first(weights[1:] > weights[:-1])) is not None:
        raise InputError(
            f"rank_weights rise from {weights[k]:g} to {weights[k + 1]:g}. A farther facility "
            "cannot weigh more than a nearer one: give the weights from the greatest to the least."
        )
    if len(weights) < ranks:
        raise InputError(
            f"rank_weights has {len(weights)} entries, but the greatest requirement is {ranks}. "
            "Give a weight for each rank up to that."
        )
    return weights


def _checked_indices(must_open: Any, facilities: int) -> Ints:
    """Rising indices, from any collection of them or from a boolean for each facility."""
    if must_open is None:
        return _NONE
    given = np.array([must_open] if is_one_number(must_open) else list(must_open))
    if given.dtype == bool and given.shape == (facilities,):
        given = given.nonzero()[0]
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError(f"must_open is {must_open!r:.60}. Give the indices of facilities, from 0.")
    if (k := first((given < 0) | (given >= facilities))) is not None:
        raise InputError(
            f"must_open includes {given[k]}, but the facilities' indices run from 0 to "
            f"{facilities - 1}."
        )
    return frozen(np.unique(given).astype(np.int64))
