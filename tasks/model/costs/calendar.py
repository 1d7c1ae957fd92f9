"""The costs of facility leasing, where a facility is an offer and a client is one day's demand."""

from collections.abc import Iterator
from functools import cached_property
from math import fsum, isclose
from typing import Any

import numpy as np

from tasks.arrays import Digest, Floats, Indices, Ints, Mask, finite_mean, frozen
from tasks.model.costs.base import Costs
from tasks.model.question import Question
from tasks.model.schedule import Booking, Lease, bookings, costs_by_calendar
from tasks.solution import Assignment, WrongAnswer
from tasks.tolerances import SAME_COST


class CalendarCosts(Costs):
    """An offer serves a demand at the daily cost of its site, on the days for which it runs."""

    _rebuilt_after_pickling = (*Costs._rebuilt_after_pickling, "leases", "demands")

    def __init__(self, daily_cost: Floats, offers: Floats, demand: Mask) -> None:
        self.daily_cost = daily_cost
        """Of shape (sites, customers)."""
        self.offers = offers
        """A row for each offer, with the four numbers of `Lease`."""
        self.demand = demand
        """Of shape (customers, days)."""
        self.days: int = demand.shape[1]
        self._site, self._first, duration = frozen(offers[:, :3].T.astype(np.int64))
        self._end = frozen(self._first + duration)
        self._day, self.customer = frozen(np.array(demand.T.nonzero()))
        super().__init__(frozen(offers[:, 3].copy()), len(self._day))

    @cached_property
    def leases(self) -> tuple[Lease, ...]:
        """The lease that each facility stands for."""
        whole = self.offers[:, :3].T.astype(np.int64).tolist()
        return tuple(map(Lease, *whole, self.offers[:, 3].tolist()))

    @cached_property
    def demands(self) -> tuple[tuple[int, int], ...]:
        """The customer and the day that each client stands for."""
        return tuple(zip(self.customer.tolist(), self._day.tolist(), strict=True))

    def of(self, facility: Ints, client: Ints) -> Floats:
        day = self._day[client]
        running = (self._first[facility] <= day) & (day < self._end[facility])
        costs = self.daily_cost[self._site[facility], self.customer[client]]
        return np.where(running, costs, np.inf)

    @property
    def mean(self) -> float:
        """The mean cost of one day's service, over the pairs that are not forbidden."""
        return finite_mean(self.daily_cost)

    @cached_property
    def usable_counts(self) -> Ints:
        allowed = np.isfinite(self.daily_cost)
        counts = [allowed[sites][:, needy].sum(axis=0) for _, _, sites, needy in self.by_day()]
        return frozen(np.concatenate(counts))

    @property
    def size_as_given(self) -> tuple[int, int]:
        sites, customers = self.daily_cost.shape
        return sites, customers

    def expected_pairs(self, question: Question) -> int:
        days_covered = (np.minimum(self._end, self.days) - self._first).sum()
        return int(self.clients * days_covered // self.days)

    def by_day(self) -> Iterator[tuple[int, Ints, Ints, Ints]]:
        """Each day with a demand, the offers that cover it, their sites, and who needs service."""
        for day in np.unique(self._day).tolist():
            offers = np.flatnonzero((self._first <= day) & (day < self._end))
            yield day, offers, self._site[offers], np.flatnonzero(self.demand[:, day])

    def schedule(
        self, question: Question, opened: Ints, assignment: Assignment, cost: float
    ) -> tuple[Booking, ...]:
        """A solution of this cost as a schedule, which is checked."""
        schedule = bookings(self.leases, self.demands, opened, assignment)
        self.check_schedule(question, schedule, cost)
        return schedule

    def check_schedule(
        self, question: Question, schedule: tuple[Booking, ...], cost: float
    ) -> None:
        """Raise unless the schedule is feasible at this cost, judged by the calendar alone."""
        if not_offered := {lease for lease, _ in schedule} - set(self.leases):
            raise WrongAnswer(f"{not_offered.pop()} is not on offer.")
        penalty = np.full(len(self.demand), np.inf)
        if question.penalty is not None:
            penalty[self.customer] = question.penalty
        recomputed = fsum(costs_by_calendar(schedule, self.demand, self.daily_cost, penalty))
        if not isclose(recomputed, cost, rel_tol=SAME_COST):
            raise WrongAnswer(f"The schedule costs {recomputed!r}, not {cost!r}.")

    def arguments(self) -> dict[str, Any]:
        return {"service_cost": self.daily_cost, "offers": self.offers, "demand": self.demand}

    def add_to(self, state: Digest, question: Question) -> None:
        state.add(self.daily_cost, self.offers, self.demand)
        if len(question.must_open):
            state.add(question.must_open)

    def _sorted_pairs(self) -> tuple[Ints, Indices, Floats]:
        from tasks.model.sorting import sorted_pairs

        counts, facility, cost = [np.zeros(1, np.int64)], [], []
        for _, offers, sites, customers in self.by_day():
            start, rows, costs = sorted_pairs(self.daily_cost[sites[:, None], customers])
            counts.append(np.diff(start))
            facility.append(offers.astype(np.int32)[rows])
            cost.append(costs)
        return np.concatenate(counts).cumsum(), np.concatenate(facility), np.concatenate(cost)
