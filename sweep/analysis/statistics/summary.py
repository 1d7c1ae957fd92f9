"""Count, mean, interval, median and maximum of a measure, for each group of instances."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.blocks import BLOCK_CELLS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.dimensions import RUN_DIMENSIONS
from sweep.analysis.data.samples import LEFT_OUT, Array, Sample
from sweep.analysis.data.variants import label_columns
from sweep.analysis.statistics.intervals import clustered_deviation, mean_interval, share_interval
from sweep.analysis.statistics.rows import configuration_columns, grouped, key
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST

_STOPPED = (Status.TIME_LIMIT, Status.FAILED)


def summarise(
    cells: Cells,
    by: Sequence[str],
    measure: str,
    confidence: float = 0.95,
    configurations: Sequence[Configuration] | None = None,
) -> pd.DataFrame:
    """A row for each group, and for each configuration if the measure is of runs. It has no index.

    `by` names axes, and may name algorithms' parameters and `checkpoint` too. Each has the column
    `key(name)`.
    """
    key_columns = [key(name) for name in instance_axes(by)]
    if measure in cells.timed and "checkpoint" in by:
        rest = [axis for axis in by if axis != "checkpoint"]
        each = [
            summarise(then, rest, measure, confidence, configurations).assign(
                **{key("checkpoint"): seconds}
            )
            for seconds, then in zip(cells.checkpoints, cells.at_each_checkpoint(), strict=True)
        ]
        return pd.concat(each).sort_values(key_columns, kind="stable", ignore_index=True)
    if not cells.of_runs(measure):
        axes = instance_axes(by)
        codes, keys = grouped(cells, axes)
        sample = cells.sample(measure, by=axes)
        is_share = measure == "fractional"
        return keys.join(
            describe(sample, codes, len(keys), cells.draws(axes), confidence, is_share)
        )
    cells.require_algorithms(measure)
    configurations = configurations or cells.configurations
    names = configuration_columns(configurations)
    parameters = {k: v for k, v in label_columns(names["algorithm"].tolist()).items() if k in by}
    parameters.pop("repeat", None)
    names = names.assign(**{key(name): values for name, values in parameters.items()})
    axes = [axis for axis in instance_axes(by) if axis not in parameters]
    _, keys = grouped(cells, axes)
    together = max(1, BLOCK_CELLS // max(len(cells), 1))
    found = [
        _describe_runs(cells, configurations[start : start + together], axes, measure, confidence)
        for start in range(0, len(configurations), together)
    ]
    which, group = np.indices((len(configurations), len(keys))).reshape(2, -1)
    parts = keys.iloc[group], names.iloc[which], pd.concat(found)
    rows = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    rows = rows.iloc[np.argsort(group, stable=True)]
    if parameters:
        rows = rows.sort_values(key_columns, kind="stable")
    rows = rows[[*rows.columns.drop(list(LEFT_OUT)), *LEFT_OUT]]
    return rows[rows[["count", *LEFT_OUT]].sum(axis=1) > 0].reset_index(drop=True)


def grouping(cells: Cells, by: Sequence[str], measure: str) -> list[str]:
    """The user's `by`, with `checkpoint` if and only if the measure has a value at each."""
    if measure in cells.timed and cells.checkpoints:
        return list(dict.fromkeys([*by, "checkpoint"]))
    return [axis for axis in by if not (cells.timed and axis == "checkpoint")]


def instance_axes(by: Sequence[str]) -> list[str]:
    """`by` without `algorithm` and `step`, which always have rows of their own."""
    return [axis for axis in dict.fromkeys(by) if axis not in RUN_DIMENSIONS]


def describe(
    sample: Sample,
    codes: Array,
    groups: int,
    draws: Array | None,
    confidence: float,
    is_share: bool = False,
) -> pd.DataFrame:
    """The statistics of a sample, with a row for each of the `groups` that `codes` number.

    Intervals take instances with one number in `draws` as a single independent observation.
    """
    found = pd.Series(sample.values).groupby(codes).agg(["count", "mean", "std", "median", "max"])
    mean, deviation, count = (found[name].to_numpy() for name in ("mean", "std", "count"))
    if draws is not None:
        done = sample.states == Status.DONE
        with np.errstate(invalid="ignore"):
            residuals = sample.values[done] - mean[codes[done]]
        deviation, count = clustered_deviation(residuals, codes[done], draws[done], groups)
    if is_share:
        low, high = share_interval(mean, count, confidence)
    else:
        low, high = mean_interval(mean, deviation, count, confidence)
    left_out = {
        why: np.bincount(codes[sample.states == state], minlength=groups)
        for why, state in LEFT_OUT.items()
    }
    columns = ["count", "mean", "ci_low", "ci_high", "std", "median", "max"]
    return found.assign(ci_low=low, ci_high=high)[columns].assign(**left_out)


def _describe_runs(
    cells: Cells,
    configurations: Sequence[Configuration],
    axes: Sequence[str],
    measure: str,
    confidence: float,
) -> pd.DataFrame:
    """The rows of several configurations at once, since a DataFrame for each would be slow."""
    codes, keys = cells.groups(axes)
    groups = len(keys) * len(configurations)

    def apart(numbers: Array, span: int) -> Array:
        """The numbers once for each configuration, shifted so that no two share any."""
        return np.add.outer(span * np.arange(len(configurations)), numbers).ravel()

    def joined(samples: list[Sample]) -> Sample:
        return Sample(*map(np.concatenate, zip(*samples, strict=True)))

    def mean(values: Array, states: Array) -> Array:
        known = states == Status.DONE
        counts = np.bincount(codes[known], minlength=groups)
        return np.bincount(codes[known], values[known], groups) / np.where(counts, counts, np.nan)

    codes = apart(codes, len(keys))
    if (draws := cells.draws(axes)) is not None:
        draws = apart(draws, len(cells))
    sample = joined([cells.sample(measure, each, axes) for each in configurations])
    rows = describe(sample, codes, groups, draws, confidence)
    if measure in cells.timed:
        return rows.assign(no_answer=np.bincount(codes[np.isinf(sample.values)], None, groups))
    if measure != cells.error_measure:
        sample = joined([cells.sample(cells.error_measure, each, axes) for each in configurations])
    rows = rows.assign(
        share_optimal=mean(sample.values <= SAME_COST, sample.states),
        seconds=mean(*joined([cells.mean_seconds(each, axes) for each in configurations])),
    )
    if cells.has_repeats:
        single = [_of_single_runs(cells, each, axes, measure) for each in configurations]
        for name in single[0]:
            rows[name] = np.concatenate([each[name] for each in single])
    return rows


def _of_single_runs(
    cells: Cells, configuration: Configuration, axes: Sequence[str], measure: str
) -> dict[str, Array]:
    """For each group, the statistics that combining repeats would hide, as columns."""
    codes, keys = cells.groups(axes)
    highest = np.full(len(keys), np.nan)
    np.fmax.at(highest, codes, np.fmax.reduce(cells.each_repeat(measure, configuration).values))

    errors, states = cells.each_repeat(cells.error_measure, configuration)
    # A run that failed on an instance with a known optimum has missed that optimum.
    has_reference = ~np.isnan(cells.read("optimum")) | (cells.error_measure != "error")
    judged = (states == Status.DONE) | (np.isin(states, _STOPPED) & has_reference)
    originals = cells.originals(axes)
    runs = np.bincount(originals, judged.sum(axis=0), len(cells))
    hits = np.bincount(originals, (errors <= SAME_COST).sum(axis=0), len(cells))

    def total(of_instances: Array) -> Array:
        return np.bincount(codes, of_instances, len(keys))

    with np.errstate(invalid="ignore"):
        return {
            "max_run": highest,
            "share_runs_optimal": total(hits) / total(runs),
            "share_ever_optimal": total(hits > 0) / total(runs > 0),
        }
