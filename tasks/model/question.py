"""What is asked of an instance, whatever the source of its costs: a limit, weights and penalties.

    min  Σ_i f_i y_i + Σ_j Σ_{k ≤ r_j} w_k · min(cost of client j's k-th nearest open facility, π_j)
    with Σ_i y_i ≤ max_open, and y_i = 1 for each i in must_open

Each field has a neutral default, with which the problem is plain fault-tolerant facility location.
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
from tasks.limits import MAX_POINTS


class Question(NamedTuple):
    """The optional fields of the model, checked. `Instance` documents each of them."""

    max_open: int | None = None
    rank_weights: Floats | None = None
    """As given, or as they follow from `failure_probability`."""
    failure_probability: float | None = None
    penalty: Floats | None = None
    must_open: Ints = frozen(np.zeros(0, np.int64))

    def arguments(self) -> dict[str, Any]:
        """The keywords that ask this question again. Those left at their default are left out."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        if self.failure_probability is not None:
            del given["rank_weights"]
        if not len(self.must_open):
            del given["must_open"]
        return given

    def limit(self, facilities: int) -> int | None:
        """`max_open`, or None if it allows all of so many facilities."""
        if self.max_open is None or self.max_open >= facilities:
            return None
        return self.max_open

    def weights(self, requirement: Ints) -> Floats:
        """w for each rank up to the greatest requirement. Without `rank_weights` all are 1."""
        ranks = int(requirement.max())
        return np.ones(ranks) if self.rank_weights is None else self.rank_weights[:ranks]

    def compulsory(self, requirement: Ints) -> Ints:
        """How many connections each client must have: none, if it may pay a penalty."""
        if self.penalty is None:
            return requirement
        return np.where(self.penalty == np.inf, requirement, 0)

    def fingerprint_parts(self, facilities: int, requirement: Ints) -> list[NDArray[Any]]:
        """What the limit, the weights and the penalty add to a fingerprint: nothing, if neutral."""
        limit, weights = self.limit(facilities), self.weights(requirement)
        if limit is None and (weights == 1).all() and self.penalty is None:
            return []
        penalty = np.zeros(0) if self.penalty is None else self.penalty
        return [np.array([facilities if limit is None else limit]), weights, penalty]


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
) -> tuple[Ints, Question]:
    """A user's requirement and question, checked.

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
    )
    _check_enough_facilities(question.compulsory(needed), usable, facilities, client_names)
    _check_room(question, needed)
    return needed, question


def _checked_requirement(given: ArrayLike, clients: int, client_names: Names, anchors: int) -> Ints:
    needed = one_for_each("requirement", given, clients, "client").copy()
    needed[clients - anchors :] = 1
    is_invalid = (needed < 1) | (needed != np.floor(needed)) | (needed > MAX_POINTS)
    if (j := first(is_invalid)) is not None:
        raise InputError(
            f"Client {label(client_names, j)} has requirement {needed[j]:g}. "
            "Give a whole number of facilities, 1 or more."
        )
    return frozen(needed.astype(np.int64))


def _check_enough_facilities(needed: Ints, usable: Ints, facilities: int, names: Names) -> None:
    if (j := first(needed > usable)) is not None:
        mend = "add facilities" if usable[j] == facilities else "allow it more pairs"
        raise InputError(
            f"Infeasible: client {label(names, j)} has requirement {needed[j]}, but only "
            f"{usable[j]} of the {facilities} facilities can serve it. Lower its requirement, "
            f"or {mend}."
        )


def _check_room(question: Question, requirement: Ints) -> None:
    """Refuse a limit that counting shows to be too low. With forbidden pairs, solving may too."""
    if question.max_open is None:
        return
    if question.max_open < len(question.must_open):
        raise InputError(
            f"Infeasible: {len(question.must_open)} facilities must be open, but max_open is "
            f"{question.max_open}. Raise max_open, or name fewer facilities that must be open."
        )
    greatest = int(question.compulsory(requirement).max())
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
        must_open = []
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
