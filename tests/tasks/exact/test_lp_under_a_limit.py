"""The LP under a limit: it gets near, and it neither hides a solution nor holds up the search."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import tasks
from tasks import clock
from tasks.evaluation.stages import Stages
from tasks.exact import solver
from tasks.exact.choosing import relax_instance
from tasks.exact.growing import GrowingForm
from tasks.exact.lp.approach import Approach
from tasks.exact.lp.ascent import Estimate
from tests.clocks import AMPLE, skip_time


def medians():
    places = np.random.default_rng(4).random((300, 2))
    return tasks.PointInstance(places, places, 0, max_open=12)


@pytest.mark.slow
def test_the_ascent_alone_gets_near_the_lp_of_maximal_covering():
    rng = np.random.default_rng(1)
    places = 1000 * rng.random((1200, 2))
    within = np.where(cdist(places, places) <= 100, 0, np.inf)
    people = np.ceil(rng.lognormal(6, 1.5, 1200))
    instance = tasks.Instance(np.zeros(1200), within, penalty=people, max_open=30)
    problem = GrowingForm(instance, np.inf).problem
    approach = Approach(problem, Estimate.initial(problem))
    approach.run(np.inf)
    assert approach.estimate.bound > 0.99 * relax_instance(instance, "highs").bound


def test_slow_last_digits_are_put_off_until_after_the_proof(monkeypatch):
    expected, finish, allowed = tasks.solve(medians(), AMPLE), solver.finish, []

    def slow_at_first(problem, approach, name, deadline):
        allowed.append(deadline - clock.now())
        if len(allowed) == 1:
            skip_time(allowed[0] + 1)
        return finish(problem, approach, name, deadline)

    monkeypatch.setattr(solver, "finish", slow_at_first)
    result = tasks.solve(medians(), AMPLE)
    assert allowed[0] <= AMPLE / 4 < allowed[1]
    assert (result.status, result.cost) == ("optimal", pytest.approx(expected.cost, rel=1e-11))
    assert result.lp_bound == pytest.approx(expected.lp_bound, rel=1e-7)


def test_a_slow_lp_shows_a_good_solution_while_it_runs(monkeypatch):
    expected, advance, shown = tasks.solve(medians(), AMPLE), Approach.advance, []

    def slow(*arguments):
        skip_time(1)
        advance(*arguments)

    monkeypatch.setattr(Approach, "advance", slow)
    stages = Stages(medians(), "highs")
    stages.relax(clock.now() + AMPLE, lambda: shown.append(stages.best.cost))
    assert expected.cost * (1 - 1e-11) <= shown[-1] < 1.01 * expected.cost
    assert stages.lp_bound == pytest.approx(expected.lp_bound, rel=1e-7)
