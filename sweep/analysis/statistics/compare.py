"""Paired comparisons: of two algorithms on one instance, or of two values on one random draw."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.data.captions import ERRORS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration, named
from sweep.analysis.data.samples import LEFT_OUT, Array, Sample
from sweep.analysis.statistics.intervals import clustered_deviation, holm, mean_interval
from sweep.analysis.statistics.pairing import matches
from sweep.analysis.statistics.rows import grouped
from tasks.algorithms.variant import split_step
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

COLUMNS = [
    "count",
    "difference",
    "ci_low",
    "ci_high",
    "wins",
    "ties",
    "losses",
    "p_value",
    "p_holm",
    *LEFT_OUT,
]
MOST_VARIANTS = 20  # beyond this, all pairs give way to the best against the rest
MOST_PAIRS = 20_000  # of variants that are named


class PairedSamples(NamedTuple):
    """The two sides of one comparison, matched entry by entry."""

    heading: dict[str, Any]
    """The columns that name its rows."""
    first: Sample
    second: Sample
    instances: Array
    """For each entry, the instance that decides its group."""


def compare(
    cells: Cells,
    a: Any,
    b: Any,
    axes: Sequence[str],
    measure: str,
    confidence: float = 0.95,
    along: str | None = None,
) -> pd.DataFrame:
    """A row for each pair in each group of instances. It has no index.

    `a` and `b` name algorithms, or values of the axis `along`. If only the best variant was set
    against the rest, `attrs["best"]` is its label.
    """
    configurations = cells.configurations
    codes, keys = grouped(cells, axes)
    names = ["a", "b"]
    best = None
    unseen = 0  # tests that were passed over, for which Holm's method still corrects
    if along is not None:
        if along in axes:
            raise InputError(f"{along!r} is the axis to compare along, so leave it out of `by`.")
        names = ["algorithm", *names] if cells.of_runs(measure) else names
        comparisons = _of_values(cells, a, b, axes, measure, along)
    elif not configurations:
        raise InputError("The cube holds no algorithm to compare. Compare along a paired axis.")
    elif not cells.of_runs(measure):
        raise InputError(
            f"{measure!r} is the same for all algorithms. Compare a measure of runs, such as error "
            "or seconds, or compare along a paired axis."
        )
    elif a is None and b is None and _variants(configurations) > MOST_VARIANTS:
        best = _best(cells, configurations, measure)
        pairs = [(best, other) for other in configurations if other is not best]
        comparisons = _of_algorithms(cells, pairs, axes, measure)
        unseen = len(keys) * len(pairs) * (len(pairs) - 1) // 2
    else:
        comparisons = _of_algorithms(cells, _pairs(configurations, a, b), axes, measure)
    draws = cells.draws(axes)
    rows = []
    for heading, first, second, instances in comparisons:
        values, states = _differences(first, second, measure)
        for group, chosen in _members(codes[instances]):
            sample = Sample(values[chosen], states[chosen])
            found = _test(sample, None if draws is None else draws[instances[chosen]], confidence)
            rows.append({"group": group} | heading | found)
    tests = pd.DataFrame(rows, columns=["group", *names, *COLUMNS])
    tests["p_holm"] = holm(tests["p_value"], unseen)
    tests = tests.sort_values("group", kind="stable").set_index("group")
    table = keys.join(tests, how="inner").reset_index(drop=True)
    table.attrs = {"best": best.label} if best else {}
    return table


def _of_algorithms(
    cells: Cells,
    pairs: Sequence[tuple[Configuration, Configuration]],
    axes: Sequence[str],
    measure: str,
) -> Iterator[PairedSamples]:
    for x, y in pairs:
        first, second = (cells.sample(measure, configuration, axes) for configuration in (x, y))
        yield PairedSamples({"a": x.label, "b": y.label}, first, second, np.arange(len(cells)))


def _of_values(
    cells: Cells, a: Any, b: Any, axes: Sequence[str], measure: str, along: str
) -> Iterator[PairedSamples]:
    found, by = matches(cells, along, a, b, axes), [*axes, along]
    originals = cells.originals(by)
    for configuration in cells.configurations if cells.of_runs(measure) else [None]:
        values, states = cells.sample(measure, configuration, by)
        for match in found:
            sides = (originals[match.first], originals[match.second])
            first, second = (Sample(values[side], states[side]) for side in sides)
            heading = {
                "algorithm": configuration and configuration.label,
                "a": match.a,
                "b": match.b,
            }
            yield PairedSamples(heading, first, second, match.first)


def _variants(configurations: Sequence[Configuration]) -> int:
    return len(
        {
            configuration.run.algorithm
            for configuration in configurations
            if configuration.variant.settings
        }
    )


def _best(cells: Cells, configurations: Sequence[Configuration], measure: str) -> Configuration:
    """The configuration with the lowest mean, among those with a value on the most instances."""

    def standing(configuration: Configuration) -> tuple[int, float]:
        values = cells.sample(measure, configuration).values
        return int(np.isnan(values).sum()), float(np.nansum(values))

    return min(configurations, key=standing)


def _pairs(
    known: Sequence[Configuration], a: Any, b: Any
) -> list[tuple[Configuration, Configuration]]:
    """Each pair once. Two algorithms meet at equal steps, unless a step is named."""
    first, second = named(known, a), named(known, b)
    if _variants(first) * _variants(second) > MOST_PAIRS:
        raise InputError(
            f"That sets {_variants(first):,} variants against {_variants(second):,}. Give one "
            f"side a single label, such as {first[-1].label!r}, or name neither side to set the "
            "best against the rest."
        )
    steps_named = _names_a_step(a) or _names_a_step(b)
    pairs: dict[frozenset[int], tuple[Configuration, Configuration]] = {}
    for x, y in product(first, second):
        comparable = (
            x.run.algorithm == y.run.algorithm or len({x.run.step, y.run.step} - {None}) < 2
        )
        if x.row != y.row and (comparable or steps_named):
            pairs.setdefault(frozenset((x.row, y.row)), (x, y))
    if not pairs:
        raise InputError("A comparison needs two different algorithms, or two steps of one.")
    return list(pairs.values())


def _names_a_step(names: Any) -> bool:
    return any(split_step(str(name))[1] is not None for name in np.ravel(np.array(names, object)))


def _members(codes: Array) -> Iterator[tuple[int, Array]]:
    order = np.argsort(codes, stable=True)
    groups, starts = np.unique(codes[order], return_index=True)
    return zip(groups.tolist(), np.split(order, starts[1:]), strict=False)


def _differences(first: Sample, second: Sample, measure: str) -> Sample:
    """first − second. A pair that lacks a value gets the worse state of its two sides."""
    states = np.full(len(first.states), Status.DONE, np.int8)
    for why in ("unproven", "pending", "time_limit", "failed"):
        states[(first.states == LEFT_OUT[why]) | (second.states == LEFT_OUT[why])] = LEFT_OUT[why]
    states[np.minimum(first.states, second.states) == Status.NOT_REQUESTED] = Status.NOT_REQUESTED
    floor = SAME_COST if measure in ERRORS else 0.0
    tied = np.isclose(first.values, second.values, rtol=SAME_COST, atol=floor)
    with np.errstate(invalid="ignore"):
        return Sample(np.where(tied, 0.0, first.values - second.values), states)


def _test(sample: Sample, draws: Array | None, confidence: float) -> dict[str, float]:
    """Differences that share a random draw are one observation, in the interval and the test."""
    done = sample.states == Status.DONE
    differences = sample.values[done]
    group = np.zeros(len(differences), int)
    draw = np.arange(len(group)) if draws is None else np.unique_inverse(draws[done])[1]
    with np.errstate(invalid="ignore"):
        mean = differences.mean() if len(differences) else nan
        deviation, count = clustered_deviation(differences - mean, group, draw, 1)
    low, high = mean_interval(mean, deviation[0], count[0], confidence)
    return {
        "count": len(differences),
        "difference": mean,
        "ci_low": float(low),
        "ci_high": float(high),
        "wins": int((differences < 0).sum()),
        "ties": int((differences == 0).sum()),
        "losses": int((differences > 0).sum()),
        "p_value": _wilcoxon(np.bincount(draw, differences) / np.bincount(draw)),
        **sample.left_out(),
    }


def _wilcoxon(differences: Array) -> float:
    """The two-sided signed-rank test, ties dropped."""
    from scipy.stats import wilcoxon

    if not len(differences):
        return nan
    # Dropped here and not by SciPy, which forgoes the exact test on seeing a zero. Most of the
    # differences between LP-based algorithms are zeros, and the few others need that test.
    untied = differences[differences != 0]
    return float(wilcoxon(untied).pvalue) if len(untied) else 1.0
