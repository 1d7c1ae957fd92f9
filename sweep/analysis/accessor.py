"""`cube.sweep`: statistics and figures of a cube, or of any selection from one.

Every opened cube imports this module, so it loads neither SciPy nor Matplotlib.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from sweep.analysis.data import tidy, variants
from sweep.analysis.data.cells import Cells
from sweep.analysis.data.configurations import Names
from sweep.analysis.data.repeats import warn_of_missing_repeats
from sweep.analysis.data.samples import RepeatRule
from sweep.analysis.statistics import compare, per_instance, profile, summary, worst
from sweep.analysis.statistics.rows import indexed, sorted_index

if TYPE_CHECKING:
    from sweep.analysis.figures import Figures


@xr.register_dataset_accessor("sweep")  # type: ignore[no-untyped-call]
class SweepAccessor:
    """Statistics and figures of a cube, or of any selection or concatenation of cubes.

    The instance is the unit. Repeats, and runs on copies of one instance, are averaged first,
    unless `repeats` asks for the best or the worst run. If a run that counts fails, passes its
    time limit or lacks the measure, the instance has no value and is counted under that reason.
    A selection that holds only some of an algorithm's repeats gives a warning.

    "greedy" names all the variants of an algorithm, a label such as "greedy(restarts=8)" one, and
    "jv@0.1" one step. The default measure is `error`, or `error_bound` where the study had
    `exact = false`. `seconds` includes the LP for an algorithm that needs it.
    """

    def __init__(self, cube: xr.Dataset) -> None:
        self._cube = cube

    def summary(
        self,
        by: Names | None = None,
        *,
        measure: str | None = None,
        confidence: float = 0.95,
        repeats: RepeatRule = "mean",
    ) -> pd.DataFrame:
        """Statistics of a measure for each algorithm, or of the instances.

        Parameters
        ----------
        by : str or list of str, optional
            Axes, or parameters of algorithms, whose values each get rows of their own.
        measure : str, optional
            Any variable of the cube, your own measures included.
        confidence : float
            The level of the interval.
        repeats : {"mean", "best", "worst"}
            Whether an algorithm's value on an instance is the mean of its repeats, or that of its
            best or worst run.

        Returns
        -------
        pandas.DataFrame
            `count` instances give `mean`, `ci_low`, `ci_high`, `std`, `median` and `max`. The
            others are counted under `unproven`, `time_limit`, `failed` and `pending`. A measure of
            runs also has `share_optimal` and the mean `seconds` of a run. With repeats, `max_run`
            is the highest value of any run, `share_runs_optimal` the share of runs that reach the
            optimum, and `share_ever_optimal` the share of instances on which any run does.
            `cost_at` and `error_at` have rows for each checkpoint instead, in which a run with no
            answer is infinite and is counted under `no_answer`.

        Examples
        --------
        >>> cube.sel(step=1).sweep.summary()["count"].to_dict()
        {'jv': 40, 'local(effort=1)': 40, 'local(effort=4)': 40, 'ss': 40}
        >>> cube.sweep.summary("clients", measure="fractional").index.tolist()
        [20, 40]
        """
        cells = Cells(self._cube, repeats=repeats)
        measure = cells.measure(measure)
        if cells.of_runs(measure):
            warn_of_missing_repeats(cells.cube, cells.configurations)
        axes = summary.grouping(cells, _listed(by), measure)
        rows = summary.summarise(cells, axes, measure, confidence)
        return indexed(rows, axes, cells).rename_axis(columns=measure)

    def per_instance(self) -> pd.DataFrame:
        """A row for each instance and algorithm, with the best, mean and worst of its repeats.

        Returns
        -------
        pandas.DataFrame
            Indexed by the instance's coordinates and `algorithm`, and by `step` if there are
            several. `optimum`, `lower_bound`, `lp_bound` and `best_known` are of the instance.
            `best`, `mean` and `worst` are costs, and `seconds` is the mean time of a run. Of the
            `repeats` that have ended, `hits` reached the optimum. Without a proof they reached the
            best known cost, and `hits_of` says which. Runs with no answer are counted under
            `time_limit`, `failed` and `pending`; the first two leave no `mean` or `worst`.
            A cube with no algorithms has a row for each instance.

        Examples
        --------
        >>> table = cube.sweep.per_instance()
        >>> table.xs("local(effort=4)", level="algorithm")["repeats"].unique().tolist()
        [2]
        """
        cells = Cells(self._cube)
        warn_of_missing_repeats(cells.cube, cells.configurations)
        return indexed(per_instance.per_instance(cells), list(cells.axes), cells)

    def compare(
        self,
        a: Any = None,
        b: Any = None,
        *,
        along: str | None = None,
        by: Names | None = None,
        measure: str | None = None,
        confidence: float = 0.95,
        repeats: RepeatRule = "mean",
    ) -> pd.DataFrame:
        """Paired tests of algorithms, or of the values of a paired axis.

        Parameters
        ----------
        a, b : name, value or list, optional
            Each of `a` meets each of `b`. They name algorithms, or with `along` values of that
            axis, and default to all. If neither is given and there are over 20 variants, the one
            with the lowest mean meets the rest, and ``attrs["best"]`` is its label.
        along : str, optional
            An axis that the study lists under `paired`, or whose values hold the same instances.
            Each algorithm is then set against itself.
        by : str or list of str, optional
            Axes whose values each get rows of their own.
        measure : str, optional
            A variable of runs; with `along`, any variable.
        confidence : float
            The level of the interval.
        repeats : {"mean", "best", "worst"}
            Whether an algorithm's value on an instance is the mean of its repeats, or that of its
            best or worst run.

        Returns
        -------
        pandas.DataFrame
            `difference` is the mean of a − b over `count` pairs, and a `wins` where it is lower.
            `p_value` is Wilcoxon's signed-rank test, and `p_holm` corrects it across the rows.

        Examples
        --------
        >>> cube.sweep.compare("local", "ss").index.tolist()
        [('local(effort=1)', 'ss'), ('local(effort=4)', 'ss')]
        >>> cube.sweep.compare(1, 4, along="cost_ratio", measure="optimum")["count"].tolist()
        [20]
        """
        cells = Cells(self._cube, repeats=repeats)
        axes, measure = summary.instance_axes(_listed(by)), cells.measure(measure)
        if cells.of_runs(measure):
            warn_of_missing_repeats(cells.cube, cells.configurations)
        rows = compare.compare(cells, a, b, axes, measure, confidence, along)
        levels = [str(name) for name in rows if name not in compare.COLUMNS]
        labels = [each.label for each in sorted(cells.configurations, key=lambda each: each.order)]
        labelled = {"algorithm"} & {*levels} if along else {"a", "b"}
        table = sorted_index(rows, levels, dict.fromkeys(labelled, labels))
        return table.rename_axis(columns=measure)

    def profile(
        self,
        measure: str = "cost",
        *,
        ratios: Sequence[float] | None = None,
        repeats: RepeatRule = "mean",
    ) -> pd.DataFrame:
        """The share of instances on which each algorithm is within each ratio of the best one.

        Parameters
        ----------
        measure : str
            "cost", "seconds", or another amount for each run of which less is better.
        ratios : list of float, optional
            By default, those at which a share changes.
        repeats : {"mean", "best", "worst"}
            Whether an algorithm's value on an instance is the mean of its repeats, or that of its
            best or worst run.

        Returns
        -------
        pandas.DataFrame
            A failed or timed-out run is within no ratio. Instances that some algorithm has yet to
            run on are left out; `.attrs` has the counts.

        Examples
        --------
        >>> float(cube.sweep.profile(ratios=[1, 1000]).loc[1000, "ss"])
        1.0
        """
        cells = Cells(self._cube, repeats=repeats)
        warn_of_missing_repeats(cells.cube, cells.configurations)
        return profile.profile(cells, measure, ratios)

    def worst(self, algorithm: str, n: int = 10, *, measure: str | None = None) -> pd.DataFrame:
        """The coordinates of the instances with the highest measure, which is the index.

        Parameters
        ----------
        algorithm : str
            If it names several variants or steps, the highest of them counts.
        n : int
            How many instances.
        measure : str, optional
            Any variable of the cube.

        Returns
        -------
        pandas.DataFrame
            `sweep.load_instance(path, **table.iloc[0])` draws the worst instance again. `.attrs`
            counts those that could not be ranked.

        Examples
        --------
        >>> list(cube.sweep.worst("jv", 3))
        ['clients', 'facilities', ..., 'replicate']
        """
        cells = Cells(self._cube)
        warn_of_missing_repeats(cells.cube, cells.configurations)
        return worst.worst(cells, algorithm, n, cells.measure(measure))

    def unstack(self, algorithm: str | None = None) -> xr.Dataset:
        """The cube with `repeat` as a dimension, so that `sel(algorithm=…)` keeps all repeats.

        Parameters
        ----------
        algorithm : str, optional
            Keep only this algorithm, and give each of its parameters a dimension too.

        Returns
        -------
        xarray.Dataset
            With no name, the labels along `algorithm` have no `#`. With one, the coordinate
            `algorithm` holds the whole labels. A repeat or a combination of values that was not
            run has `run_status` 0 and no values.

        Examples
        --------
        >>> cube.sweep.unstack().error.sel(algorithm="local(effort=4)").sizes["repeat"]
        2
        >>> local = cube.sweep.unstack("local")
        >>> local.effort.values.tolist(), local.sizes["repeat"]
        ([1, 4], 2)
        """
        if algorithm is None:
            return variants.unstack_repeats(self._cube)
        return variants.unstack_algorithm(self._cube, algorithm)

    def to_table(self) -> pd.DataFrame:
        """A row for each requested run, whatever its status. `sweep export` streams the same.

        Nothing is averaged: each repeat and each copy of an instance has its rows. Where there are
        variants, `base`, `repeat` and each parameter are columns. `cost_at` and `error_at` have a
        column for each checkpoint, such as `cost_at_0.1`. `worker` and `run_worker` hold names.

        Examples
        --------
        >>> len(cube.sweep.to_table().query("effort == 4 and repeat == 1"))
        40
        """
        return tidy.table(Cells(self._cube))

    @property
    def plot(self) -> "Figures":
        """The figures, as in `cube.sweep.plot.errors().savefig("errors.pdf")`."""
        from sweep.analysis.figures import Figures

        return Figures(self._cube)


def _listed(names: Names | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
