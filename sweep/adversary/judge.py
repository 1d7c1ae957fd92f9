"""How badly an algorithm does on a candidate."""

import math
from typing import NamedTuple

import numpy as np

from sweep.adversary.candidate import Candidate, SearchSpace
from sweep.adversary.certificate import Certificate
from sweep.adversary.monitor import WorkMonitor
from sweep.adversary.optimum import is_enumerable, optimal_usage
from sweep.adversary.target import SearchTarget
from tasks.arrays import Floats
from tasks.evaluation.faults import FAULTS, explained
from tasks.evaluation.verify import Verified
from tasks.exact.choosing import relax_instance
from tasks.families.seeding import seed_globals
from tasks.instance import Instance
from tasks.relaxation import Relaxation
from tasks.tolerances import LP_ZERO, SAME_RATIO

DRAWS = 8
"""The runs of a randomised algorithm in one rating."""


class Rating(NamedTuple):
    """How badly the algorithm did on a candidate, with the two solutions that were compared.

    A solution is an array like the candidate's costs, which says how much of each cost it pays.

    The ratio is that of `answer` to `reference`: of the algorithm's mean answer to the optimum, or
    for the gap, of the optimum to the relaxation. It is 0 if the run failed or the divisor is 0.
    """

    candidate: Candidate
    ratio: float
    answer: Floats
    reference: Floats
    relaxed: Certificate | None = None
    """The relaxation, if the algorithm was given it."""

    @classmethod
    def of(
        cls,
        candidate: Candidate,
        answer: Floats,
        reference: Floats,
        relaxed: Certificate | None = None,
    ) -> "Rating":
        divisor = np.vdot(reference, candidate.costs)
        ratio = float(np.vdot(answer, candidate.costs) / divisor) if divisor > LP_ZERO else 0.0
        return cls(candidate, ratio, answer, reference, relaxed)


class Judge:
    """Rates candidates by running the algorithm on them, and comparing with the optimum.

    The algorithm gets perturbed copies, so that the search cannot come to rely on a tie.
    """

    def __init__(
        self,
        target: SearchTarget,
        space: SearchSpace,
        monitor: WorkMonitor,
        rng: np.random.Generator,
    ) -> None:
        self.target = target
        self.monitor = monitor
        self._space = space
        self._rng = rng
        self._call = target.load()
        monitor.report.randomised |= "rng" in target.asks

    @property
    def randomised(self) -> bool:
        return self.monitor.report.randomised

    def rate(
        self, candidate: Candidate, known: Certificate | None = None, *, perturb: bool = True
    ) -> Rating:
        """One quick rating. The answer is priced at the candidate's own, whole, costs.

        A `known` solution of the LP stands in for the solver's, which may be another.
        """
        self.monitor.report.evaluations += 1
        shown = candidate
        if perturb and self._call:
            shown = self._space.perturbed(candidate, self._rng)
        fitted = None
        if known and (fit := known.fitted(shown.costs, margin=0)):
            costs, fitted = fit
            shown = shown._replace(costs=costs)
        self.monitor.trying(shown)
        try:
            instance = self._space.instance(shown)
            relaxation = fitted.relaxation(instance) if fitted else self.relaxation(instance)
            answers = [self.answer(instance, relaxation) for _ in range(self._draws)]
        except FAULTS as fault:
            self.monitor.failed(explained(fault), shown)
            nothing = np.zeros(candidate.costs.shape)
            return Rating(candidate, 0.0, nothing, nothing)
        if not is_enumerable(candidate):
            self.monitor.own_work_begins()
        optimal = optimal_usage(self._space, candidate)
        relaxed = known if fitted else None
        if relaxation and not fitted:
            relaxed = Certificate.of(relaxation)
        if answers:
            return Rating.of(candidate, _mean_usage(candidate, answers), optimal, relaxed)
        assert relaxed is not None
        return Rating.of(candidate, optimal, relaxed.solution)

    def confirm(self, candidate: Candidate, samples: int, floor: float = 0.0) -> tuple[float, bool]:
        """A ratio to rely on, and whether the candidate as it stands does no better by a tie.

        That is the least of several samples, or their mean for a randomised algorithm. It stops
        early if the ratio is under `floor`.
        """
        ratios = [self.rate(candidate, perturb=False).ratio]
        if self._call is None or not ratios[0]:
            return ratios[0], True
        if self._call.private and not self.randomised:
            # A user's algorithm may draw from `random` or `numpy.random` without saying so.
            again = self.rate(candidate, perturb=False).ratio
            self.monitor.report.randomised = again not in (0, ratios[0])
        for sample in range(self.monitor.affordable(samples)):
            if self._at_most(ratios) < floor:
                break
            perturb = not self.randomised or sample % 2 == 0
            if ratio := self.rate(candidate, perturb=perturb).ratio:  # a failed run gives 0
                ratios.append(ratio)
        if self.randomised:
            return float(np.mean(ratios)), True
        return min(ratios), ratios[0] <= min(ratios) + SAME_RATIO

    def relaxation(self, instance: Instance) -> Relaxation | None:
        """The solved LP, if the target asks for it."""
        return relax_instance(instance, "highs") if "relaxation" in self.target.asks else None

    def answer(self, instance: Instance, relaxation: Relaxation | None) -> Verified:
        """One verified run, with a random stream of its own."""
        assert self._call is not None
        call = self._call._replace(seed=int(self._rng.integers(2**63)))
        if call.private:
            seed_globals(call.seed)
        self.monitor.run_begins()
        return call.run(instance, relaxation, patient=True)[0].found

    @property
    def _draws(self) -> int:
        """The runs of the algorithm in one rating."""
        if self._call is None:
            return 0
        return DRAWS if self.randomised else 1

    def _at_most(self, ratios: list[float]) -> float:
        """The highest that the confirmed ratio is likely to be, after these samples."""
        if not self.randomised:
            return min(ratios)
        if len(ratios) < 3:
            return math.inf
        standard_error = np.std(ratios, ddof=1) / math.sqrt(len(ratios))
        return float(np.mean(ratios) + 2 * standard_error)


def _mean_usage(candidate: Candidate, answers: list[Verified]) -> Floats:
    """For each of the candidate's costs, the share of the answers that pay it."""
    usage = np.zeros(candidate.costs.shape)
    for answer in answers:
        usage[answer.open, 0] += 1
        usage[answer.assignment.facility, 1 + answer.assignment.client] += 1
    return usage / len(answers)
