"""The worst ratio that each algorithm reached, beside what is proven of it."""

import shlex
from collections.abc import Iterator
from math import log, nan
from typing import NamedTuple

import numpy as np

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import Array
from sweep.analysis.tables.render import Table
from sweep.cube.format.header import Header
from sweep.wording import counted, spelled
from tasks.algorithms import guarantees_of
from tasks.algorithms.guarantees import Guarantee
from tasks.tolerances import SAME_RATIO

_FALSE_ALARM = 1e-3
"""The highest probability that a true guarantee in expectation is flagged anywhere in a cube."""
_MOST_NAMED = 3

_HEADER = (
    "Algorithm",
    "Guarantee",
    "Conditions",
    "Hold on",
    "Worst there",
    "Worst of all",
    "Broken",
)


class Check(NamedTuple):
    """One guarantee, held against the runs of one configuration on each instance."""

    configuration: Configuration
    guarantee: Guarantee
    ratio: Array
    """Of the worst repeat, or of their mean if the guarantee is in expectation."""
    known: Array
    """Where there is a ratio, and the cube records whether the conditions hold."""
    covered: Array
    """Where they do hold."""
    above: Array
    """Where they hold, and the ratio is above the guarantee."""
    broken: Array
    """Where it is above by more than chance explains."""


def guarantee_table(cells: Cells) -> Table | None:
    """A row for each guarantee that covers some instance, and a note on the runs that break one.

    None if there is no such guarantee.
    """
    found = [check for check in checks(cells) if check.covered.any()]
    if not found:
        return None
    rows = [_row(cells, check) for check in found]
    notes = [*(note for check in found for note in _flags(cells, check)), *_cautions(cells, found)]
    broken = any(check.broken.any() for check in found)
    title = "Guarantees, and the worst ratios seen"
    return Table(title, _HEADER, rows, 3, " ".join(notes), is_alarming=broken)


def checks(cells: Cells) -> Iterator[Check]:
    declared = Header.from_attributes(cells.cube.attrs, "the cube").guarantees
    for configuration in cells.configurations:
        variant = configuration.variant
        own = [Guarantee.from_table(declared[variant.base])] if variant.base in declared else []
        for guarantee in own or guarantees_of(variant):
            yield _check(cells, configuration, guarantee)


def _fact(cells: Cells, name: str) -> Array:
    return cells.read(name) if name in cells.cube.data_vars else np.full(len(cells), nan)


def _reference(cells: Cells, against: str) -> Array:
    """The LP bound or the optimum. An unproven one is the best known cost, which is no lower."""
    if against == "lp":
        return cells.read("lp_bound")
    best: Array = np.fmin(cells.read("best_cost"), np.fmin.reduce(cells.read("cost")))
    return best


def _check(cells: Cells, configuration: Configuration, guarantee: Guarantee) -> Check:
    def facts(name: str) -> Array:
        return _fact(cells, name)

    costs = cells.each_repeat("cost", configuration).values
    reference = _reference(cells, guarantee.against)
    proven = guarantee.ratio(facts)
    allowance = facts("rounding_allowance") if "metric" in guarantee.conditions else 0
    limit = (proven * reference + (proven - 1) * allowance) * (1 + SAME_RATIO)
    draws = np.isfinite(costs).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        if guarantee.in_expectation:
            cost = np.nansum(costs, axis=0) / draws
        else:
            cost = np.fmax.reduce(costs)
        ratio = np.where(cost == reference, 1, cost / reference)
        covered = guarantee.applies(facts) & ~np.isnan(ratio) & ~np.isnan(limit)
        broken = above = covered & (cost > limit)
        if guarantee.in_expectation:
            # Under the guarantee each share has a mean of at most 1, and so has their product,
            # whatever the distribution. By Markov's inequality a large product is unlikely.
            share = np.maximum(costs - reference, 0) / (limit - reference)
            evidence = np.nansum(np.log(0.1 + 0.9 * share), axis=0)
            broken = above & (draws > 1) & (evidence > log(max(covered.sum(), 1) / _FALSE_ALARM))
    # The conditions are recorded together, but a large instance is not checked for being metric.
    recorded = facts("metric_violation" if "metric" in guarantee.conditions else "is_leasing")
    known = covered | (~np.isnan(recorded) & ~np.isnan(ratio))
    return Check(configuration, guarantee, ratio, known, covered, above, broken)


def _row(cells: Cells, check: Check) -> list[str]:
    guarantee, covered = check.guarantee, check.covered
    against = "LP" if guarantee.against == "lp" else "optimum"
    claim = f"{guarantee.formula} × {against}"
    if guarantee.in_expectation:
        claim += " in expectation"
    conditions = guarantee.conditions_worth_naming(lambda name: _fact(cells, name))
    return [
        check.configuration.label,
        claim,
        ", ".join(conditions).replace("_", " ") or "none",
        f"{cells.count(covered):,} of {cells.count(check.known):,}",
        _greatest(check.ratio[covered]),
        _greatest(check.ratio),
        f"{cells.count(check.broken):,}",
    ]


def _greatest(ratios: Array) -> str:
    return f"{np.nanmax(ratios):.3f}"


def _flags(cells: Cells, check: Check) -> Iterator[str]:
    name = check.configuration.label
    broken = np.flatnonzero(check.broken)
    if len(broken):
        broken = broken[np.argsort(-check.ratio[broken], stable=True)]
        _, first_copies = np.unique(cells.originals()[broken], return_index=True)
        worst = broken[np.sort(first_copies)[:_MOST_NAMED]]
        places = "; ".join(f"{check.ratio[k]:.4f} at {_place(cells, check, k)}" for k in worst)
        yield (
            f"BROKEN: {name} is above {check.guarantee.formula} on "
            f"{counted(len(first_copies), 'instance')} where its conditions hold. That is a bug, "
            f"or a counterexample. The worst, for `sweep replay`: {places}."
        )
    if doubtful := cells.count(check.above & ~check.broken):
        yield (
            f"The mean of {name} is above {check.guarantee.formula} on "
            f"{counted(doubtful, 'instance')}, by no more than chance explains: add repeats."
        )


def _place(cells: Cells, check: Check, instance: int) -> str:
    """The coordinates of the costliest run on an instance, as the command line takes them."""
    where = {axis: cells.coordinate(axis, np.array([instance])).item() for axis in cells.axes}
    costs = cells.each_repeat("cost", check.configuration).values[:, instance]
    run = check.configuration.repeats[np.nanargmax(costs)].run._asdict()
    return shlex.join(spelled(where | {k: v for k, v in run.items() if v is not None}))


def _cautions(cells: Cells, found: list[Check]) -> Iterator[str]:
    measured = np.any([~np.isnan(check.ratio) for check in found], axis=0)
    recorded = ~np.isnan(_fact(cells, "is_leasing"))
    if missing := cells.count(measured & ~recorded):
        yield (
            f"The conditions of {counted(missing, 'instance')} are not recorded. "
            'Add measures = ["conditions"] to the study, and run it again.'
        )
    if large := cells.count(recorded & np.isnan(_fact(cells, "metric_violation"))):
        yield f"{counted(large, 'instance')} had too many pairs to check for being metric."
    if any(check.guarantee.in_expectation for check in found):
        yield "For a guarantee in expectation, the ratio on an instance is the mean of its repeats."
    unproven = cells.count(measured & np.isnan(cells.read("optimum")))
    if unproven and any(check.guarantee.against == "optimum" for check in found):
        yield f"On {counted(unproven, 'instance')} the best cost known stands in for the optimum."
