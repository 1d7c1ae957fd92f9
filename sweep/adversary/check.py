"""Verifying a worst case: read its file, prove the optimum, and run the algorithm again."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

import tasks
from sweep.adversary.candidate import Candidate, SearchSpace, shortest_paths
from sweep.adversary.judge import Judge
from sweep.adversary.result import WorstCase
from tasks.evaluation.faults import FAULTS, explained
from tasks.evaluation.verify import Verified
from tasks.result import Verdict
from tasks.tolerances import SAME_RATIO

_PERTURBED_COPIES = 100
_DRAWS = 2048
"""The most runs of a randomised algorithm."""
_TRIES = 10
"""This many runs may fail for each answer."""


def check(space: SearchSpace, judge: Judge, rng: Generator, path: Path) -> None:
    """Report the `WorstCase` as it takes shape, in case the algorithm brings the process down."""
    monitor, target = judge.monitor, judge.target
    monitor.own_work_begins()
    instance = tasks.read_instance(path)
    candidate = Candidate.of(instance)
    optimum = tasks.solve(instance, "1d")
    if space.metric and (shortest_paths(instance.service_cost) < instance.service_cost).any():
        raise RuntimeError(
            f"{path} is not metric, though the search should keep every instance metric."
        )
    relaxation = judge.relaxation(instance)
    name, step = target.run
    case = WorstCase(name, step, instance, optimum.cost, optimum, relaxation=relaxation)
    if target.is_gap:
        monitor.conclude(replace(case, tie_free=True))
        return

    answers: list[Verified] = []
    while len(answers) < (_DRAWS if judge.randomised else 1):
        try:
            answers.append(judge.answer(instance, relaxation))
        except FAULTS as fault:
            monitor.failed(explained(fault), candidate)
            if monitor.report.failures >= _TRIES * (1 + len(answers)):
                return
            continue
        if len(answers).bit_count() == 1:  # after 1, 2, 4, 8, … answers
            case = _with_answers(case, answers)
            monitor.conclude(case)
            if monitor.is_over():
                break
    if not judge.randomised:
        least, _ = judge.confirm(candidate, _PERTURBED_COPIES)
        monitor.conclude(replace(case, tie_free=least >= case.ratio - SAME_RATIO))


def _with_answers(case: WorstCase, answers: list[Verified]) -> WorstCase:
    """The case with the answers' mean cost, its margin of error, and the worst answer."""
    costs = np.array([answer.cost for answer in answers])
    margin = 0.0
    if len(costs) > 1:
        from scipy.special import stdtrit

        standard_error = costs.std(ddof=1) / math.sqrt(len(costs))
        t_quantile = stdtrit(len(costs) - 1, 0.975)  # Student's t, for a two-sided 95% interval
        margin = float(t_quantile * standard_error / case.optimum.cost)
    cost, opened, assignment, _ = answers[costs.argmax()]
    bound = case.optimum.cost
    status: Verdict = "feasible" if cost > bound else "optimal"
    answer = tasks.Result(status, cost, bound, case.optimum.lp_bound, opened, assignment)
    return replace(case, cost=float(costs.mean()), answer=answer, draws=len(costs), margin=margin)
