"""Count, mean, interval, median and maximum of a measure, for each group of instances."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sweep.analysis.data.blocks import BLOCK_CELLS, RUN_DIMENSIONS
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.samples import LEFT_OUT, Array, Sample
from sweep.analysis.data.variants import label_columns
from sweep.analysis.statistics.intervals import clustered_deviation, mean_interval, share_interval
from tasks.errors import InputError
from tasks.evaluation.protocol import Status
from tasks.tolerances import SAME_COST


def summarise(
    cells: Cells,
    by: Sequence[str],
    measure: str,
    confidence: float = 0.95,
    configurations: Sequence[Configuration] | None = None,
) -> pd.DataFrame:
    """A row for each group, and for each configuration if the measure is of runs. It has no index.

    `by` may name algorithms' parameters too, which become columns, and `checkpoint`.
    """
    if measure in cells.timed and "checkpoint" in by:
        rest = [axis for axis in by if axis != "checkpoint"]
        each = [
            summarise(then, rest, measure, confidence, configurations).assign(checkpoint=seconds)
            for seconds, then in zip(cells.checkpoints, cells.at_each_checkpoint(), strict=True)
        ]
        return pd.concat(each).sort_values(instance_axes(by), kind="stable", ignore_index=True)
    if not cells.of_runs(measure):
        axes = instance_axes(by)
        codes, keys = cells.groups(axes)
        sample = cells.sample(measure, by=axes)
        is_share = measure == "fractional"
        return keys.join(
            describe(sample, codes, len(keys), cells.draws(axes), confidence, is_share)
        )
    if not (configurations := cells.configurations if configurations is None else configurations):
        raise InputError(f"The cube holds no algorithm, so it has no {measure!r}.")
    names = pd.DataFrame(
        {
            "algorithm": [configuration.run.algorithm for configuration in configurations],
            "step": np.array([configuration.run.step for configuration in configurations], float),
            "label": [configuration.label for configuration in configurations],
        }
    )
    parameters = {k: v for k, v in label_columns(names["algorithm"].tolist()).items() if k in by}
    parameters.pop("repeat", None)
    axes = [axis for axis in instance_axes(by) if axis not in parameters]
    keys = cells.groups(axes)[1]
    together = max(1, BLOCK_CELLS // max(len(cells), 1))
    found = [
        _describe_runs(cells, configurations[start : start + together], axes, measure, confidence)
        for start in range(0, len(configurations), together)
    ]
    which, group = np.indices((len(configurations), len(keys))).reshape(2, -1)
    parts = keys.iloc[group], names.assign(**parameters).iloc[which], pd.concat(found)
    rows = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    rows = rows.iloc[np.argsort(group, stable=True)]
    if parameters:
        rows = rows.sort_values(instance_axes(by), kind="stable")
    rows = rows[[*rows.columns.drop(list(LEFT_OUT)), *LEFT_OUT]]
    return rows[rows[["count", *LEFT_OUT]].sum(axis=1) > 0].reset_index(drop=True)


def grouping(cells: Cells, by: Sequence[str], measure: str) -> list[str]:
    """The user's `by`, with `checkpoint` if and only if the measure has a value at each."""
    if measure in cells.timed and cells.checkpoints:
        return list(dict.fromkeys([*by, "checkpoint"]))
    return [axis for axis in by if not (cells.timed and axis == "checkpoint")]


def instance_axes(by: Sequence[str]) -> list[str]:
    """Rows are always apart by algorithm and step, so naming those adds no grouping."""
    return [axis for axis in dict.fromkeys(by) if axis not in RUN_DIMENSIONS]


def indexed(rows: pd.DataFrame, by: Sequence[str], cells: Cells) -> pd.DataFrame:
    """The rows of `summarise`, indexed by what tells them apart."""
    if "label" not in rows:
        axes = instance_axes(by)
        return rows.set_index(axes) if axes else rows.set_axis(["all"] * len(rows))
    of_runs = ["algorithm", "step"] if cells.cube.sizes.get("step", 1) > 1 else ["algorithm"]
    levels = list(dict.fromkeys([*by, *of_runs]))
    rows = rows.drop(columns=[name for name in ("label", "step") if name not in levels])
    if len(levels) == 1:
        return rows.set_index(levels)
    labels = [
        configuration.run.algorithm
        for configuration in sorted(cells.configurations, key=lambda e: e.order)
    ]
    return sorted_index(rows, levels, {"algorithm": labels})


def sorted_index(
    rows: pd.DataFrame, levels: Sequence[str], orders: Mapping[str, Sequence[str]]
) -> pd.DataFrame:
    """Indexed by several levels, some with an order of their own. pandas warns of unsorted ones."""
    texts = {level: pd.Index(order).unique() for level, order in orders.items()}
    ranks = {level: order.get_indexer(pd.Index(rows[level])) for level, order in texts.items()}
    rows = rows.assign(**ranks).set_index(list(levels)).sort_index()
    index = rows.index
    assert isinstance(index, pd.MultiIndex)
    for level, order in texts.items() if len(rows) else ():
        used = index.levels[levels.index(level)].to_numpy(int)
        index = index.set_levels(order.take(used).tolist(), level=level)
    return rows.set_axis(index)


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
    """Several configurations in one DataFrame, since one for each of 1,000 would take seconds."""
    codes, keys = cells.groups(axes)
    groups = len(keys) * len(configurations)

    def apart(numbers: Array, span: int) -> Array:
        """The numbers once for each configuration, shifted so that no two share any."""
        return np.add.outer(span * np.arange(len(configurations)), numbers).ravel()

    def mean(values: Array, states: Array) -> Array:
        known = states == Status.DONE
        counts = np.bincount(codes[known], minlength=groups)
        return np.bincount(codes[known], values[known], groups) / np.where(counts, counts, np.nan)

    codes = apart(codes, len(keys))
    if (draws := cells.draws(axes)) is not None:
        draws = apart(draws, len(cells))
    joined = {}
    is_timed = measure in cells.timed
    for name in {measure} if is_timed else {measure, cells.error_measure, "seconds"}:
        each = [cells.sample(name, configuration, axes) for configuration in configurations]
        joined[name] = Sample(*map(np.concatenate, zip(*each, strict=True)))
    rows = describe(joined[measure], codes, groups, draws, confidence)
    if is_timed:
        return rows.assign(
            no_answer=np.bincount(codes[np.isinf(joined[measure].values)], None, groups)
        )
    error = joined[cells.error_measure]
    return rows.assign(
        share_optimal=mean(error.values <= SAME_COST, error.states),
        seconds=mean(*joined["seconds"]),
    )
