"""One round of the search: about a second of simulated annealing, on one core."""

import math

import numpy as np
from numpy.random import Generator

from sweep.adversary import moves
from sweep.adversary.candidate import Candidate, SearchSpace
from sweep.adversary.factor_revealing import worsen_costs
from sweep.adversary.judge import Judge, Rating

_TEMPERATURES = (0.003, 0.03)
"""Each round draws its first temperature from this range, as a share of the ratio."""
_WORTH_KEEPING = 1.02
"""A ratio that is this many times the record is confirmed and reported at once."""
_UNSCREENED = 0.1
"""The share of steps that are tried although the current answer makes them look bad."""
_RANDOMISED_SAMPLES_FACTOR = 3
"""A randomised algorithm's ratio is confirmed with this many times the samples."""

# The chances of the kinds of move in `propose`.
_BLEND_CHANCE = 0.2
_JUMP_BEFORE_BLEND_CHANCE = 0.5
_JUMP_CHANCE = 0.15
_JUMP_CHANCE_WITH_CERTIFICATE = 0.03
_DROP_CERTIFICATE_CHANCE = 0.05


def anneal(space: SearchSpace, judge: Judge, rng: Generator, start: Candidate | None) -> None:
    """Report each new worst candidate until the time is up, from `start` or a random start."""
    annealing = _Annealing(space, judge, rng)
    current = annealing.random_start() if start is None else annealing.resume(start)
    first_temperature = math.exp(rng.uniform(*np.log(_TEMPERATURES)))
    while not judge.monitor.is_over():
        temperature = first_temperature * (1 - judge.monitor.elapsed) ** 2
        threshold = current.ratio * (1 - temperature * rng.exponential())
        rating = annealing.propose(current, threshold)
        if rating is None or rating.ratio < threshold:
            continue
        rating = annealing.note(rating)
        if rating.ratio >= threshold:
            current = rating
        elif annealing.confirmed_best:
            current = annealing.confirmed_best
    annealing.end()


class _Annealing:
    """The state of one round: how it proposes neighbours, and the best that it has seen."""

    def __init__(self, space: SearchSpace, judge: Judge, rng: Generator) -> None:
        self._space = space
        self._judge = judge
        self._rng = rng
        self._best: Rating | None = None
        self.confirmed_best: Rating | None = None
        # The factor-revealing LP takes as long as 50 steps, so only a share of the rounds use it
        # throughout. It pays where the relaxation explains most of the answer.
        if judge.target.is_gap:
            lp_chance = 0.9
        elif "relaxation" in judge.target.asks:
            lp_chance = 0.4
        else:
            lp_chance = 0.1
        self._uses_lp = rng.random() < lp_chance

    def random_start(self) -> Rating:
        """Rate random candidates for a share of the time, and start from the highest ratio."""
        space, judge = self._space, self._judge
        # With fewer facilities, the search often gains faster.
        fewest = 3 if space.max_open is None else space.max_open + 2
        shrink_chance = 0.3 if self._uses_lp else 0.7
        if space.facilities > fewest and self._rng.random() < shrink_chance:
            space = space._replace(facilities=int(self._rng.integers(fewest, space.facilities)))
        share_of_time = 0.6 if self._uses_lp else 0.05
        while True:
            rating = judge.rate(moves.random_candidate(space, self._rng))
            if self._uses_lp:
                rating = worsen_costs(space, judge, rating, self._record)
            self.note(rating)
            assert self._best is not None
            if judge.monitor.is_over() or (
                self._record > 1 and judge.monitor.elapsed >= share_of_time
            ):
                return self.note(worsen_costs(space, judge, self._best))

    def resume(self, candidate: Candidate) -> Rating:
        """Start from the finding of an earlier round."""
        return self.note(worsen_costs(self._space, self._judge, self._judge.rate(candidate)))

    def propose(self, current: Rating, threshold: float) -> Rating | None:
        """A neighbour's rating, unless it is clear beforehand that it is below the threshold."""
        space, judge, rng = self._space, self._judge, self._rng
        candidate = current.candidate
        # A certificate adjusts the opening costs, and under a limit there are none.
        certificate = current.relaxed if space.max_open is None else None
        if self._uses_lp and rng.random() < _BLEND_CHANCE:
            if rng.random() < _JUMP_BEFORE_BLEND_CHANCE:
                candidate = moves.jump(space, candidate, rng)
            blended = judge.rate(moves.blend(space, candidate, rng))
            return worsen_costs(space, judge, blended, threshold)
        if rng.random() < (_JUMP_CHANCE_WITH_CERTIFICATE if certificate else _JUMP_CHANCE):
            candidate = moves.jump(space, candidate, rng)
            return None if candidate.equals(current.candidate) else judge.rate(candidate)

        # The ratio's gradient in the costs, up to a positive factor, for these two solutions.
        slope = current.answer - current.ratio * current.reference
        if certificate is None or rng.random() < _DROP_CERTIFICATE_CHANCE:
            candidate = moves.step(space, candidate, slope, rng)
            certificate = None
        elif moved := moves.step_keeping_lp(space, candidate, certificate, slope, rng):
            candidate, certificate = moved
        if candidate.equals(current.candidate):
            return None
        expected = Rating.of(candidate, current.answer, current.reference).ratio
        if expected < threshold and rng.random() > _UNSCREENED:
            return None
        return judge.rate(candidate, certificate)

    def note(self, rating: Rating) -> Rating:
        """Remember a new best. A large gain is confirmed at once, and may then prove smaller."""
        if rating.ratio > _WORTH_KEEPING * self._record:
            rating = self._confirmed(rating, samples=3)
        if self._best is None or rating.ratio > self._best.ratio:
            self._best = rating
        return rating

    def end(self) -> None:
        """Confirm and report a last small gain."""
        if self._best and self._best.ratio > self._record:
            self._confirmed(self._best, samples=8)

    @property
    def _record(self) -> float:
        """The highest ratio that this round has confirmed."""
        return self.confirmed_best.ratio if self.confirmed_best else 0.0

    def _confirmed(self, rating: Rating, samples: int) -> Rating:
        """The rating with its confirmed ratio, which is reported if it is a new record."""
        if self._judge.randomised:
            samples *= _RANDOMISED_SAMPLES_FACTOR
        ratio, _ = self._judge.confirm(rating.candidate, samples, self._record)
        rating = rating._replace(ratio=ratio)
        if ratio > self._record:
            self.confirmed_best = rating
            self._judge.monitor.found(ratio, rating.candidate)
        return rating
