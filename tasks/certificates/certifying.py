"""Making a certificate: a second, plain search that knows a good solution and records its steps.

It is the solver's own tree, on a problem from which nothing has been taken out: no dominated pairs,
parts, cuts or discount, none of which the checker could follow.
"""

from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np

from tasks import clock
from tasks.arrays import Ints, Mask
from tasks.certificates import checker
from tasks.certificates.certificate import (
    MOST_BYTES,
    MOST_STEPS,
    Bound,
    Branch,
    Certificate,
    Leaf,
    Step,
    lines_of,
)
from tasks.certificates.duals import Duals
from tasks.compiled import interruptible
from tasks.duration import parse_duration
from tasks.errors import InputError
from tasks.evaluation.stages import Stages
from tasks.evaluation.verify import Verified, verify
from tasks.exact.form import SolverForm
from tasks.exact.growing import first_length
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import SMOOTHING, Estimate
from tasks.exact.lp.linear import Uncertified, Unfinished, optimise_from
from tasks.exact.node import Node
from tasks.exact.problem import Problem
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.tree.bounding import OPEN, UNDECIDED
from tasks.exact.search.tree.tree import Tree
from tasks.formats.writing import replacing
from tasks.instance import Instance, costs_of, question_of
from tasks.model.lists import ShortLists
from tasks.relaxation import Relaxation

_SOLVER = "highs"
_SHARE_FOR_SOLVING = 0.4
_TREE_MEMORY = 200e6
_SMOOTHING_UNDER_LIMIT = 0.05
_SPARE_LENGTH = 3
"""Among points, a list starts at this multiple of the length that the solver starts with."""
_MOST_PAIRS = checker.MOST_PAIRS // 3
"""The checker doubles its lists of nearest facilities, so it can hold more pairs than α reaches."""
_BYTES_PER_NUMBER, _BYTES_PER_INDEX = 24, 8
"""The most that each takes in the file."""
_SECONDS_PER_PAYMENT, _SECONDS_PER_PAIR = 2e-7, 1e-8
"""About what the checker takes for a number that it sums, and for a pair that it passes over."""


@interruptible()
def certify(instance: Instance, path: str | PathLike[str], time_limit: float | str = 60) -> None:
    """Solve an instance, and write a proof of its optimum that `check` can confirm.

    If the time or the size of a certificate runs out, the file still proves a lower bound.

    Parameters
    ----------
    instance : Instance
        The problem, of any kind.
    path : str or path
        The file to write, as JSON Lines.
    time_limit : float or str
        Seconds, or text such as "10m". The search ends early enough to leave time for the check.

    Examples
    --------
    >>> instance = tasks.Instance([4, 4, 4], [[0, 0, 9], [9, 0, 0], [0, 9, 0]])
    >>> tasks.certify(instance, "proof.jsonl", time_limit="10s")
    >>> tasks.check(instance, "proof.jsonl").optimal
    True
    """
    if not isinstance(instance, Instance):
        raise InputError(f"certify needs a tasks.Instance, not {instance!r:.60}.")
    write_certificate(instance, Path(path).expanduser(), parse_duration(time_limit))


def write_certificate(
    instance: Instance, path: Path, seconds: float, known: Ints | None = None
) -> None:
    with replacing(path) as file:  # first, so that a bad path is refused before the search
        file.writelines(lines_of(certificate_of(instance, seconds, known)))


def certificate_of(instance: Instance, seconds: float, known: Ints | None = None) -> Certificate:
    """`known` gives the open facilities of a good solution, which saves searching for one."""
    began = clock.now()
    stages = Stages(instance, _SOLVER, start=known)
    stages.relax(began + _SHARE_FOR_SOLVING * seconds)
    if known is None:
        stages.optimise(began + _SHARE_FOR_SOLVING * seconds)
    assert stages.best is not None
    solution, deadline = stages.best, began + seconds
    longest = _MOST_PAIRS // int(instance.requirement.sum())
    length = np.minimum(_SPARE_LENGTH * first_length(instance), longest)
    lists = costs_of(instance).short_lists(
        question_of(instance), np.maximum(length, instance.requirement), ties_in_order=False
    )
    while True:
        search = _RecordedSearch(instance, lists, solution, stages.relaxation, deadline)
        with suppress(_ListsTooShort):
            search.run()
        solution = search.best.solution
        may_grow = 2 * lists.length.sum() <= _MOST_PAIRS and clock.now() < deadline
        if not (search.best.needs_longer_lists and may_grow):
            assignment = solution.assignment
            return Certificate(solution.open, assignment.facility, assignment.client, search.steps)
        lists.lengthen(2 * lists.length)


class _ListsTooShort(Exception):
    """The tree has found a solution that is cheaper only because it uses stand-ins."""


class _Best(Incumbent):
    """The best verified solution, and the cutoff at which the checker will call it optimal."""

    def __init__(
        self, instance: Instance, form: SolverForm, root: Node, solution: Verified
    ) -> None:
        self._instance, self._form, self.root = instance, form, root
        self.solution, self.cost = solution, solution.cost - form.spent
        self.needs_longer_lists = False
        self._are_costs_whole = checker.are_costs_whole(instance)

    @property
    def margin(self) -> float:
        """Half of the checker's tolerance, or nearly 1 where it rounds its bound up."""
        rounding = checker.TOLERANCE / 2 * self.solution.cost
        return max(rounding, 1 - 1e-6 - rounding) if self._are_costs_whole else rounding

    def offer(self, is_open: Mask) -> bool:
        problem = self.root.problem
        found = problem.ranked.opening(problem.ranked.completed(is_open | problem.fixed))
        if found.cost >= self.cutoff or problem.count(found.y > 0) > problem.budget:
            return False
        if self._form.rows_left_short(found.y).any():
            self.needs_longer_lists = True
            raise _ListsTooShort
        self.solution = verify(self._instance, found.y[self._form.number] > 0)
        self.cost = self.solution.cost - self._form.spent
        return True


class _Case:
    """A node of the tree: its steps, and the two cases that it was divided into, if any."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.children: list[_Case] = []


class _RecordedSearch:
    """The plain branch and bound, visited one node at a time so that each can be recorded."""

    def __init__(
        self,
        instance: Instance,
        lists: ShortLists,
        solution: Verified,
        relaxation: Relaxation | None,
        deadline: float,
    ) -> None:
        form = SolverForm.of(instance, lists)
        problem = Problem.of(form.ranked, form.fixed, form.budget)
        root = Node(problem, 0.0, _root_estimate(problem, form, relaxation, deadline))
        self.best = _Best(instance, form, root, solution)
        self._duals = Duals(instance, form, lists.costless, problem, solution.cost)
        self._deadline, self._root = deadline, _Case()
        self._size = instance.facilities + len(checker.Rows.of(instance).client)
        self._bytes = 3 * _BYTES_PER_INDEX * (instance.facilities + len(solution.assignment.client))
        self._count = 1

    @property
    def steps(self) -> list[Step]:
        """The steps in depth-first order. A case that is still open ends with the bound it has."""
        steps: list[Step] = []
        waiting = [self._root]
        while waiting:
            case = waiting.pop()
            steps += case.steps if case.children else [*case.steps, Leaf()]
            waiting += reversed(case.children)
        return steps

    def run(self) -> None:
        """Search until every case has ended, or the time or the size has run out."""
        best, duals = self.best, self._duals
        problem, estimate = best.root.problem, best.root.estimate
        state = np.where(problem.fixed, OPEN, UNDECIDED).astype(np.int8)
        bounds = duals.steps(state, estimate.alpha, estimate.multiplier, state)
        if not self._record(self._root, bounds) or max(estimate.bound, 0) >= best.cutoff:
            return
        smoothing = _SMOOTHING_UNDER_LIMIT if problem.is_limited else SMOOTHING
        tree, cases = Tree(best, _SOLVER, _TREE_MEMORY, smoothing), {0: self._root}
        while clock.now() + self._seconds_to_check < self._deadline:
            if (visit := tree.visit_first(self._deadline)) is None:
                return
            bounds = duals.steps(visit.before, visit.alpha, visit.multiplier, visit.after)
            if visit.is_pruned and not (visit.after == UNDECIDED).any():  # one solution is left
                bounds += duals.steps(visit.after, visit.alpha, 0.0, visit.after)
            if not self._record(case := cases[visit.slot], bounds):
                return
            if visit.branch:
                facility, sibling = visit.branch
                case.steps.append(Branch(facility))
                case.children = cases[visit.slot], cases[sibling] = [_Case(), _Case()]

    def _record(self, case: _Case, bounds: list[Bound]) -> bool:
        """Add the steps to a case, unless the checker would then refuse the certificate."""
        self._count += len(bounds) + 2  # a branch and a further leaf may follow
        for alpha, _, opened, closed in bounds:
            self._bytes += _BYTES_PER_NUMBER * len(alpha) + 100
            self._bytes += _BYTES_PER_INDEX * (len(opened) + len(closed))
        pairs = int(self._duals.reach.sum())
        fits = (
            self._count <= MOST_STEPS
            and self._bytes <= MOST_BYTES
            and pairs <= _MOST_PAIRS
            and self._count * (pairs + 10 * self._size) <= checker.MOST_WORK
        )
        if fits:
            case.steps += bounds
        return fits

    @property
    def _seconds_to_check(self) -> float:
        bounds = self._count / 3
        sums = self._duals.payments + bounds * (5 * self._size + 1000)
        passed_over = bounds * int(self._duals.reach.sum())
        return sums * _SECONDS_PER_PAYMENT + passed_over * _SECONDS_PER_PAIR


def _root_estimate(
    problem: Problem, form: SolverForm, relaxation: Relaxation | None, deadline: float
) -> Estimate:
    """The LP's solution for this problem, or what half of the remaining time gives of it."""
    if relaxation is not None and relaxation._row_alpha is not None:
        y = form.from_instance(relaxation.y, 1.0)
        return Estimate.at(problem, relaxation._row_alpha.copy(), y)
    try:
        approach = Approach(problem, Estimate.initial(problem))
        return optimise_from(approach, _SOLVER, (clock.now() + deadline) / 2)
    except (Unfinished, Uncertified) as stop:
        return stop.estimate
