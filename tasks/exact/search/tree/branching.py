"""The compiled loop of branch and bound: take a node, bound it, fix by reduced cost, branch."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.compiled import helper, kernel
from tasks.exact.lp.ascent import first_multiplier
from tasks.exact.node import Node
from tasks.exact.problem import NO_LIMIT, Problem
from tasks.exact.search.tree.bounding import (
    CLOSED,
    OPEN,
    UNDECIDED,
    States,
    Workspace,
    ascend,
    load,
    sum_bound,
    tighten,
)
from tasks.exact.search.tree.open_nodes import NEW, SOLVED, TIED, OpenNodes, pop, push

_DIVING = 0.3
"""The share of nodes spent in dives, which find solutions, and not on the least bound."""
_TIE = 1e-4
"""A bound within this share of μ of the best cost may be a tie, which only an exact LP can show."""
_FEW_UNDECIDED = 6
"""So few undecided facilities are quicker to branch on than to give to python-mip."""


class TreeHistory(NamedTuple):
    """What the compiled loop keeps from node to node, mostly to choose where to branch."""

    gain: Floats
    moved: Floats
    """Pseudo-costs (Bénichou and others, 1971): the bound gained, and the opening cost times the
    move of y, summed over the branchings down (row 0) and up (row 1). The last column sums all."""
    rounded: States
    """The last solution tried."""
    nodes: Ints
    """The number of nodes visited, and how many of those were in dives."""
    smoothing: float
    """μ as a share of the mean opening cost in use."""
    root_multiplier: float
    """λ at the root."""
    least_price: float
    """The least that an opening cost plus λ counts for, in μ and in pseudo-costs. Under a limit
    that sum can be 0, which would give them no scale."""

    @classmethod
    def of(cls, root: Node, smoothing: float) -> "TreeHistory":
        facilities, estimate = root.ranked.facilities, root.estimate
        gain, moved = np.zeros((2, 2, facilities + 1))
        rounded, nodes = np.zeros(facilities, np.int8), np.zeros(2, np.int64)
        least_price = 0.0
        if root.problem.is_limited:
            least_price = 0.1 * (estimate.multiplier or first_multiplier(root.problem) or 1.0)
        return cls(gain, moved, rounded, nodes, smoothing, estimate.multiplier, least_price)


@kernel
def explore(
    problem: Problem,
    nodes: OpenNodes,
    space: Workspace,
    history: TreeHistory,
    cost: float,
    cutoff: float,
    most_nodes: int,
    work: int,
) -> bool:
    """Visit nodes until the work is done, or no node or no slot is left, or the next node is tied.

    True if it stopped early because `history.rounded` costs less than `cutoff`. With `most_nodes`
    open, the search goes depth first.
    """
    until = space.work[0] + work
    while 0 < nodes.size[0] < len(nodes.slots) and space.work[0] < until:
        if nodes.info[nodes.slots[0]].stage == TIED:
            break
        slot = pop(nodes)
        if nodes.info[slot].bound >= cutoff:
            continue
        diving = nodes.info[slot].priority < nodes.info[slot].bound  # it was put ahead of its turn
        history.nodes[0] += 1
        history.nodes[1] += diving
        smoothing = _bound(problem, nodes, slot, space, history, cutoff)
        if nodes.info[slot].bound >= cutoff:
            continue
        state, info = nodes.state[slot], nodes.info[slot]
        chosen, undecided, fractionality = _choose(state, space, history)
        improved = False
        if fractionality < 0.5:  # y is nearly whole, so try it rounded
            for i in range(len(state)):
                rounded = OPEN if space.y[i] >= 0.5 else CLOSED
                history.rounded[i] = rounded if state[i] == UNDECIDED else state[i]
            _, rounded_cost = load(problem, history.rounded, nodes.alpha[slot], space)
            improved = rounded_cost < cutoff
        # Least bound first while there is memory, and then the newest first.
        info.priority = info.bound if nodes.size[0] < most_nodes else -history.nodes[0]
        may_tie = cost - info.bound < _TIE * smoothing
        if may_tie and info.stage != SOLVED and undecided > _FEW_UNDECIDED:
            info.stage, info.priority = TIED, -np.inf
            push(nodes)
        elif undecided:
            diving = diving or history.nodes[1] <= _DIVING * history.nodes[0]
            _branch(nodes, slot, chosen, space.y[chosen], diving)
        if improved:
            return True
    return False


@helper
def _bound(
    problem: Problem,
    nodes: OpenNodes,
    slot: int,
    space: Workspace,
    history: TreeHistory,
    cutoff: float,
) -> float:
    """Raise the node's bound, and fix what the reduced costs allow. Gives the smoothing μ."""
    state, alpha, y, info = nodes.state[slot], nodes.alpha[slot], nodes.y[slot], nodes.info[slot]
    clients, spent = load(problem, state, alpha, space)
    if spent < np.inf and space.budget[0] == 0:
        for i in range(len(state)):
            if state[i] == UNDECIDED:
                state[i] = CLOSED
        clients, spent = load(problem, state, alpha, space)
    space.multiplier[0] = 0.0 if space.budget[0] == NO_LIMIT else info.multiplier
    # μ follows the mean opening cost, weighted by y. The tiny terms keep that from being 0 / 0.
    total = weight = 1e-300
    for i in range(len(state)):
        space.y[i] = y[i] if state[i] == UNDECIDED else state[i] == OPEN
        share = (space.y[i] + 1e-6) * (state[i] == UNDECIDED)
        total, weight = total + share * space.price[i], weight + share
    smoothing = history.smoothing * max(total / weight + space.multiplier[0], history.least_price)
    bound = spent + sum_bound(space, clients) if spent < np.inf else spent
    guess = bound
    if bound < cutoff and info.stage == NEW:
        guess = spent + ascend(space, clients, cutoff - spent, smoothing)
        bound = spent + sum_bound(space, clients)
    if bound < cutoff:
        bound += tighten(space)
    if info.branched >= 0:  # add what that branching gained to the pseudo-costs
        gain = max(min(guess, cutoff) - info.guess, 0.0)
        price = _pseudo_cost_unit(problem.ranked.opening_cost[info.branched], history)
        direction = int(info.moved > 0)
        for column in (np.int64(info.branched), len(state)):
            history.gain[direction, column] += gain
            history.moved[direction, column] += abs(info.moved) * price
    info.bound, info.guess, info.branched = max(info.bound, bound), guess, -1
    for j in range(clients):  # for the children, and for a certificate
        alpha[space.client[j]] = space.alpha[j]
    if bound < cutoff:  # keep λ and y for the children, and fix by reduced cost
        info.multiplier = space.multiplier[0]
        for i in range(len(state)):
            y[i] = space.y[i]
            if state[i] == UNDECIDED and bound + abs(space.reduced_cost[i]) >= cutoff:
                state[i] = OPEN if space.reduced_cost[i] < 0 else CLOSED
    return smoothing


@helper
def _choose(state: States, space: Workspace, history: TreeHistory) -> tuple[int, int, float]:
    """The facility to branch on, the number of undecided ones, and how far their y is from whole.

    The score is the product of the gains expected down and up (Achterberg, 2007). Closing gains
    less and so makes the larger subtree: it counts twice. Each pseudo-cost starts from the mean of
    all, with the weight of one branching.
    """
    gain, moved = history.gain, history.moved
    usual_down = (gain[0, -1] + 1e-99) / (moved[0, -1] + 1e-99)
    usual_up = (gain[1, -1] + 1e-99) / (moved[1, -1] + 1e-99)
    chosen, best, undecided, fractionality = -1, -1.0, 0, 0.0
    for i in range(len(state)):
        if state[i] == UNDECIDED:
            y = min(max(space.y[i], 1e-6), 1 - 1e-3)
            price = _pseudo_cost_unit(space.price[i], history)
            prior = 0.5 * price
            down = y * price * (gain[0, i] + prior * usual_down) / (moved[0, i] + prior)
            up = (1 - y) * price * (gain[1, i] + prior * usual_up) / (moved[1, i] + prior)
            score = down * down * up
            if chosen < 0 or score > best:
                chosen, best = i, score
            undecided, fractionality = (
                undecided + 1,
                fractionality + min(space.y[i], 1 - space.y[i]),
            )
    return chosen, undecided, fractionality


@helper
def _pseudo_cost_unit(opening_cost: float, history: TreeHistory) -> float:
    """What a facility costs at the root, which is the unit of its pseudo-costs."""
    return max(opening_cost + history.root_multiplier, history.least_price)


@helper
def _branch(nodes: OpenNodes, slot: int, chosen: int, y: float, diving: bool) -> None:
    """Push the two children: one in the parent's slot, and one in the next unused slot.

    In a dive, the child that is nearer to y comes before all other nodes.
    """
    sibling = nodes.slots[nodes.size[0] + 1]
    for i in range(nodes.state.shape[1]):
        nodes.state[sibling, i], nodes.y[sibling, i] = nodes.state[slot, i], nodes.y[slot, i]
    for j in range(nodes.alpha.shape[1]):
        nodes.alpha[sibling, j] = nodes.alpha[slot, j]
    parent = nodes.info[slot]
    for child, state, moved in ((sibling, CLOSED, -y), (slot, OPEN, 1 - y)):
        info = nodes.info[child]
        info.priority, info.bound, info.guess = parent.priority, parent.bound, parent.guess
        info.multiplier = parent.multiplier
        info.branched = chosen if moved else -1
        info.moved = moved
        info.stage = NEW
        nodes.state[child, chosen] = state
    if diving:
        nodes.info[slot if y >= 0.5 else sibling].priority = -np.inf
    push(nodes)
    push(nodes)


@kernel
def replace_first(nodes: OpenNodes, chosen: int) -> None:
    """Take the next node out. Unless `chosen` is −1, put in its children on that facility."""
    slot = pop(nodes)
    if chosen >= 0:
        _branch(nodes, slot, chosen, np.float64(nodes.y[slot, chosen]), diving=False)
