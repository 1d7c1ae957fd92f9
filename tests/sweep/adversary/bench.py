"""The work of a search in the test's own process, on a clock that counts evaluations."""

import numpy as np

from sweep.adversary.candidate import Candidate, SearchSpace
from sweep.adversary.judge import Judge
from sweep.adversary.monitor import SearchSettings, WorkMonitor
from sweep.adversary.target import SearchTarget
from tests.sweep.helpers import channel

SPACE = SearchSpace(facilities=5, clients=5, max_requirement=2, metric=True)


class CountingMonitor(WorkMonitor):
    @property
    def elapsed(self):
        return self.report.evaluations / self._settings.seconds

    def affordable(self, samples):
        return samples


def judge_of(algorithm, evaluations=1000, step=None, space=SPACE):
    target = SearchTarget.of(algorithm, step)
    monitor = CountingMonitor(channel(), SearchSettings(target, space, (0,), evaluations))
    return Judge(target, space, monitor, np.random.default_rng(0))


def candidate_of(rows, requirement=1):
    costs = np.array(rows, dtype=float)
    return Candidate(costs, np.full(costs.shape[1] - 1, requirement))


def is_metric(service_cost):
    """c_ij ≤ c_ik + c_hk + c_hj for all i, j, h and k, with no tolerance."""
    c = np.asarray(service_cost)
    detours = c[:, None, None, :] + c[None, None, :, :] + c.T[None, :, :, None]
    return bool((c[:, :, None, None] <= detours).all())
