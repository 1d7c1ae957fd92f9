"""The one step that turns any question into plain facility location, with perhaps a limit.

Weights. A client gets one row for each rank k with w_k > w_{k+1}, with requirement k and its costs
times w_k − w_{k+1}. Its k-th nearest facility is then charged w_k in all.

Penalties. A row ends in k *stand-ins*: made-up facilities that are always open, that cost the
penalty, and that do not count toward a limit.

Short lists. The same stand-ins cost the first cost left out. That is a relaxation, so its bound
holds for the instance; it is exact for a solution that uses none of them.

Nothing outside the solver and the built-in algorithms sees a row or a stand-in.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import Floats, Indices, Ints, Mask
from tasks.compiled import kernel
from tasks.instance import Instance, costs_of, question_of
from tasks.model.lists import ShortLists
from tasks.model.ranked import Ranked


class SolverForm(NamedTuple):
    """An instance with its weights, penalties and forced facilities built into ranked lists."""

    ranked: Ranked
    """Its clients are the rows. Its facilities are the instance's, and then the stand-ins."""
    fixed: Mask
    """The facilities that are open in every solution. They cost nothing in `ranked`."""
    spent: float
    """The opening cost of the facilities that must be open."""
    budget: int | None
    """How many of the other facilities may open."""
    client: Ints
    """The instance's client that each row stands for."""
    number: Indices
    """The number that each of the instance's facilities has here."""
    cut_short: Mask
    """The rows whose stand-ins stand for facilities that were left out, and not for a penalty."""

    @classmethod
    def of(
        cls, instance: Instance, lists: ShortLists, orders: tuple[Ints, Ints] | None = None
    ) -> Self:
        """The form of these lists. `orders` renumbers the facilities and the clients.

        The rows do not depend on the lengths of the lists. They go by client and then by rank.
        """
        question = question_of(instance)
        facility_order, client_order = orders or (None, np.arange(lists.ranked.clients))
        number = np.arange(question.facilities, dtype=np.int32)
        if question.is_plain and lists.are_whole and not orders:  # the lists are the form already
            fixed, cut_short = np.zeros(len(number), bool), np.zeros(len(client_order), bool)
            return cls(lists.ranked, fixed, 0.0, None, client_order, number, cut_short)
        if facility_order is not None:
            number[facility_order] = number.copy()
        rows = rows_of(instance, lists.costless, client_order)
        horizon = np.where(rows.anywhere, np.inf, lists.horizon[rows.client])
        cut_short = horizon < rows.penalty
        horizon = np.minimum(horizon, rows.penalty)
        stand_ins = int(rows.requirement[horizon < np.inf].max(initial=0))

        fixed = np.arange(instance.facilities + stand_ins) >= instance.facilities
        fixed[number[question.must_open]] = True
        opening_cost = np.zeros(len(fixed))
        opening_cost[number] = instance.opening_cost
        spent = float(opening_cost[fixed].sum())
        opening_cost[fixed] = 0

        if stand_ins or orders or not rows.are_the_clients(instance):
            pairs = _pairs(lists.ranked, rows, horizon, number)
        else:
            pairs = lists.ranked.start, lists.ranked.facility, lists.ranked.cost
        limit = question.limit
        budget = None if limit is None else limit - len(question.must_open)
        ranked = Ranked(opening_cost, rows.requirement, *pairs)
        return cls(ranked, fixed, spent, budget, rows.client, number, cut_short)

    def from_instance(self, values: NDArray[Any], stand_ins: float) -> NDArray[Any]:
        """Values for the instance's facilities in this form's order, with one for all stand-ins."""
        placed = np.full(len(self.fixed), stand_ins, dtype=values.dtype)
        placed[self.number] = values
        return placed

    def rows_left_short(self, y: Floats) -> Mask:
        """The rows that, with these y, would use a stand-in for a facility that was left out."""
        facility, row = self.ranked.pairs_at(self.ranked.fill(np.maximum(y, self.fixed)).positions)
        uses_stand_in = np.zeros(self.ranked.clients, dtype=bool)
        uses_stand_in[row[facility >= len(self.number)]] = True
        return uses_stand_in & self.cut_short


class _Rows(NamedTuple):
    """The copies of the clients."""

    client: Ints
    requirement: Ints
    weight: Floats
    penalty: Floats
    """The client's, before it is weighted."""
    anywhere: Mask
    """True for a row that every facility serves at no cost. It only asks for this many to open."""

    def are_the_clients(self, instance: Instance) -> bool:
        if len(self.client) != instance.clients or self.anywhere.any():
            return False
        return bool((self.weight == 1).all() and (self.requirement == instance.requirement).all())


def rows_of(instance: Instance, costless: Mask, client_order: Ints) -> _Rows:
    requirement = instance.requirement[client_order]
    question = question_of(instance)
    if question.rank_weights is None:
        client, rank, weight = client_order, requirement, np.ones(len(requirement))
    else:
        weights = question.weights
        client = client_order.repeat(requirement)
        rank = np.arange(len(client)) - (requirement.cumsum() - requirement).repeat(requirement) + 1
        is_last = rank == instance.requirement[client]
        weight = weights[rank - 1] - np.where(is_last, 0, np.append(weights, 0)[rank])
        # Even at a weight of 0, a client needs its r_j facilities.
        kept = (weight > 0) | is_last
        client, rank, weight = client[kept], rank[kept], weight[kept]

    penalty = np.full(len(client), np.inf) if question.penalty is None else question.penalty[client]
    anywhere = (weight == 0) | costless[client]
    if anywhere.any():
        anywhere &= (penalty < np.inf) | (costs_of(instance).usable_counts == instance.facilities)[
            client
        ]
    rows = _Rows(client, rank, weight, penalty, anywhere)
    return _merged(rows) if anywhere.any() else rows


def _merged(rows: _Rows) -> _Rows:
    """Without most of the rows that can be served anywhere, since each would list every facility.

    Those of one requirement become one row, with their penalties added up. That row is needless if
    its penalty is 0, or if another client must have as many facilities anyway.
    """
    is_compulsory = rows.penalty == np.inf
    shortfall = np.where(
        is_compulsory, np.inf, rows.weight * np.where(is_compulsory, 0, rows.penalty)
    )
    kept = ~rows.anywhere
    sure_to_open = rows.requirement[kept & is_compulsory].max(initial=0)
    for requirement in np.unique(rows.requirement[rows.anywhere]).tolist():
        alike = np.flatnonzero(rows.anywhere & (rows.requirement == requirement))
        total = shortfall[alike].sum()
        rows.weight[alike[0]], rows.penalty[alike[0]] = 1.0, total
        kept[alike[0]] = (total > 0 and requirement > sure_to_open) or not kept.any()
    return _Rows._make(column[kept] for column in rows)


@kernel
def _pairs(
    lists: Ranked, rows: _Rows, horizon: Floats, number: Indices
) -> tuple[Ints, Indices, Floats]:
    """Each row's list: its client's pairs below the penalty, and stand-ins at a finite horizon."""
    start = np.zeros(len(rows.client) + 1, np.int64)
    listed = np.zeros(len(rows.client), np.int64)
    for row, j in enumerate(rows.client):
        p = lists.start[j]
        while p < lists.start[j + 1] and lists.cost[p] < rows.penalty[row]:
            p += 1
        listed[row] = len(number) if rows.anywhere[row] else p - lists.start[j]
        stand_ins = rows.requirement[row] if horizon[row] < np.inf else 0
        start[row + 1] = start[row] + listed[row] + stand_ins
    facility, cost = np.empty(start[-1], np.int32), np.empty(start[-1])
    for row, j in enumerate(rows.client):
        for k in range(start[row + 1] - start[row]):
            p, q = lists.start[j] + k, start[row] + k
            if rows.anywhere[row] and k < listed[row]:
                facility[q], cost[q] = k, 0.0
            elif k < listed[row]:
                facility[q], cost[q] = number[lists.facility[p]], rows.weight[row] * lists.cost[p]
            else:
                facility[q] = len(number) + k - listed[row]
                cost[q] = rows.weight[row] * horizon[row]
    return start, facility, cost
