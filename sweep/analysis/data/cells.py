"""The requested cells of a cube, or of any selection from one, as flat columns."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from math import inf, nan
from typing import Self, get_args

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.data import samples, selection
from sweep.analysis.data.blocks import blocks
from sweep.analysis.data.captions import ERRORS, Display
from sweep.analysis.data.configurations import Configuration, Names, Repeat, configurations
from sweep.analysis.data.dimensions import timed_variables
from sweep.analysis.data.reader import CubeReader, RequestedBlock, requested_blocks
from sweep.analysis.data.samples import UNPROVEN, Array, RepeatRule, Sample
from sweep.cube.reading.origin import is_solving
from sweep.wording import spell
from tasks.errors import InputError, suggestion
from tasks.evaluation.protocol import Status

_LESS_IS_BETTER = (*ERRORS, "cost", "cost_at", "seconds", "best_seconds", "cpu_seconds")


class Cells:
    """The results in a cube, or in a selection from one, as the arrays that statistics work on.

    Every array has an entry for each requested instance, including copies, in the cube's order.

    `read` gives what is stored. `sample` gives what statistics use: each instance once.
    """

    def __init__(
        self,
        cube: xr.Dataset,
        algorithms: Names | None = None,
        within: Iterable[RequestedBlock] | None = None,
        repeats: RepeatRule = "mean",
    ) -> None:
        """`algorithms` and `within` keep only some of the algorithms, and some of the instances."""
        if repeats not in get_args(RepeatRule):
            raise InputError(f'repeats = {repeats!r} must be "mean", "best" or "worst".')
        self.repeat_rule = repeats
        if "status" not in cube.data_vars:
            raise _missing("status", [])
        if is_solving(cube):  # read one by one, each variable would solve the instances again
            cube = cube.persist()
        self.cube = cube = selection.regular(cube)
        self.timed = timed_variables(cube)
        """The variables that have a value at each checkpoint."""
        self.checkpoints: list[float] = np.ravel(cube["checkpoint"]).tolist() if self.timed else []
        self._checkpoint = 0 if len(self.checkpoints) == 1 else None
        self._algorithms = algorithms
        self._columns: dict[tuple[str, bool], Array] = {}
        self._originals: dict[tuple[str, ...], Array] = {}
        if within is None:
            within = requested_blocks(cube, blocks(cube))
        self._reader = CubeReader(cube, within)
        self.status = self.read("status")

    def __len__(self) -> int:
        return len(self._reader)

    def selected(self, indexers: Mapping[Hashable, Array]) -> "Cells":
        """The cells at some positions along dimensions, with the same algorithms and rule."""
        return Cells(self.cube.isel(indexers), self._algorithms, repeats=self.repeat_rule)

    def at_each_checkpoint(self) -> Iterator[Self]:
        """The same cells once for each checkpoint, with the timed variables as they were then."""
        for position in range(len(self.checkpoints)):
            then = copy(self)
            then._checkpoint = position
            yield then

    @cached_property
    def configurations(self) -> list[Configuration]:
        return configurations(self.cube, self._algorithms)

    @cached_property
    def repeats(self) -> list[Repeat]:
        """The rows of a variable of runs."""
        return [repeat for configuration in self.configurations for repeat in configuration.repeats]

    @cached_property
    def axes(self) -> dict[str, xr.Variable]:
        return selection.instance_axes_of(self.cube)

    @cached_property
    def variables(self) -> list[str]:
        return selection.readable(self.cube)

    @cached_property
    def own_measures(self) -> list[str]:
        """The user's measures, of instances and of runs."""
        others = [name for name in self.variables if not selection.built_in(self.cube, name)]
        return [name for name in others if not selection.is_bookkeeping(self.cube, name)]

    def has_built_in(self, name: str) -> bool:
        """Whether the cube has our variable of this name, and not a user's namesake."""
        return name in self.variables and selection.built_in(self.cube, name) is not None

    def display(self, measure: str) -> Display:
        return Display.of(self.cube, measure)

    @cached_property
    def has_repeats(self) -> bool:
        """Whether some algorithm has repeats, or has different costs on copies of one instance."""
        if len({repeat.run for repeat in self.repeats}) > len(self.configurations):
            return True
        return self.copies > 0 and any(
            (np.abs(costs - costs[self.originals()]) > 0).any() for costs in self.read("cost")
        )

    @cached_property
    def paired(self) -> list[str]:
        """The axes whose values share their random draws."""
        return [axis for axis in selection.paired_parameters(self.cube) if axis in self.axes]

    @cached_property
    def unsought(self) -> int:
        """How many instances were finished with no search for their optima."""
        unknown = np.isnan(self.read("optimum"))
        if unknown.all() and not all(np.isnan(row).all() for row in self.read("error")):
            return 0  # there are errors, so a selection has dropped the variable
        return self.count(unknown & (self.status == Status.DONE))

    @property
    def error_measure(self) -> str:
        """`error`, unless some optima were not sought."""
        return "error_bound" if self.unsought else "error"

    def measure(self, name: str | None) -> str:
        """The measure that a user asks for, which the cube must have, or else the default."""
        if not name and not self.configurations:
            name = "lp_bound" if self.unsought else "optimum"
        name = name or self.error_measure
        if name not in self.variables:
            raise _missing(name, self.variables)
        return name

    def require_algorithms(self, measure: str) -> None:
        """Refuse a measure of runs if the cube holds no algorithm."""
        if not self.configurations:
            raise InputError(
                f"The cube holds no algorithm, so it has no {measure!r}. "
                'Choose a measure of instances, such as "optimum".'
            )

    def of_runs(self, name: str) -> bool:
        """Whether a variable has a value for each run."""
        return selection.is_of_runs(
            self.cube, name if name in selection.OURS else self.measure(name)
        )

    def read(self, name: str) -> Array:
        """A variable as stored: (instances,), or (repeats, instances) if it is of runs.

        A built-in variable that the cube lacks is all NaN.
        """
        if name in self.timed:
            return self._at_the_checkpoint(name)
        if name not in self.cube.data_vars:
            shape = (len(self.repeats), len(self)) if self.of_runs(name) else (len(self),)
            is_status = selection.is_status(self.cube, name)
            if is_status and self.configurations:
                raise _missing(name, [])
            return np.broadcast_to(np.int8(0) if is_status else nan, shape)
        column = self._column(name, by_checkpoint=False)
        return column[0] if self.of_runs(name) else column

    def each_repeat(self, name: str, configuration: Configuration) -> Sample:
        """A measure by repeat and instance, with nothing averaged. Times include the LP."""
        # Status first: a running sweep writes it last, so the values are then in place.
        states = self.read("run_status")[configuration.rows]
        values = self.read(name)[configuration.rows]
        if name == "seconds" and configuration.uses_relaxation:
            values = values + self.read("lp_seconds")
        if name in self.timed:
            if "checkpoint" in self.cube["run_status"].dims:  # a mask may differ among them
                states = self._at_the_checkpoint("run_status")[configuration.rows]
            # A run that has ended, but had no answer by then, stays in every mean.
            no_answer = (states >= Status.DONE) & np.isnan(values) & self._can_have(name)
            values = np.where(no_answer, inf, values)
            states = np.where(no_answer, np.int8(Status.DONE), states)
        return samples.settled(values, states)

    def records(self, name: str, configuration: Configuration) -> bool:
        """Whether any run of a configuration has a value of a measure."""
        return name in self.timed or not np.isnan(self.read(name)[configuration.rows]).all()

    def sample(
        self, name: str, configuration: Configuration | None = None, by: Sequence[str] = ()
    ) -> Sample:
        """A measure of instances, or of a configuration's runs, with one value for each instance.

        Repeats and copies are combined by `repeat_rule`. In each group of the axes `by`, the first
        copy of an instance holds the value, and the others read as not requested.
        """
        originals = self.originals(by) if self.copies else None
        if configuration is not None and self.of_runs(name):
            runs = self.each_repeat(name, configuration)
            if self.repeat_rule != "mean":
                # Any other measure, such as `opened`, is that of the cheapest or costliest run.
                ranks_itself = name in _LESS_IS_BETTER and self.has_built_in(name)
                ranked = runs if ranks_itself else self.each_repeat("cost", configuration)
                runs = samples.extreme_runs(runs, ranked.values, originals, self.repeat_rule)
            return samples.averaged(runs, originals, samples.precedence_of(name))
        values = self.read(name)
        own = f"{self.cube[name].attrs.get('measured_by')}_status" if name in self.cube else ""
        if own in self.variables:
            states = self.read(own)
        else:
            states = np.where(self.status == Status.TIME_LIMIT, np.int8(UNPROVEN), self.status)
            states[~np.isnan(values) & (states != Status.PENDING)] = Status.DONE
        found = samples.settled(values[None], states[None])
        return samples.averaged(found, originals, samples.AMONG_SOLVES)

    def mean_seconds(self, configuration: Configuration, by: Sequence[str] = ()) -> Sample:
        """The mean time of a configuration's runs on each instance, whatever `repeat_rule` is."""
        originals = self.originals(by) if self.copies else None
        runs = self.each_repeat("seconds", configuration)
        return samples.averaged(runs, originals, samples.AMONG_RUNS)

    def originals(self, by: Sequence[str] = ()) -> Array:
        """For each instance, the first one with its fingerprint in its group of the axes `by`."""
        if (key := tuple(by)) not in self._originals:
            if by:
                codes = self.groups(by)[0] * len(self) + self.originals()
            else:
                marks = self.read("fingerprint")
                codes = np.where(np.isnan(marks), -1 - np.arange(len(self)), marks)
            self._originals[key] = samples.first_alike(codes)
        return self._originals[key]

    def count(self, among: Array | slice = slice(None)) -> int:
        """How many different instances there are."""
        return int(np.count_nonzero(np.bincount(self.originals()[among])))

    @cached_property
    def copies(self) -> int:
        return len(self) - self.count()

    def draws(self, by: Sequence[str] = ()) -> Array | None:
        """A number for each instance, shared by those of its group that have its random draws.

        These differ on paired axes alone. None if all the instances of a group are independent.
        """
        if not (pooled := [axis for axis in self.paired if axis not in by]):
            return None
        codes, found = self.groups([*by, *self.axes_beside(pooled)])
        return codes if len(found) < len(self) else None

    def axes_beside(self, these: Sequence[str]) -> list[str]:
        """The other axes, without any coordinate that only renames or numbers one of these."""
        along = {dim for axis in these for dim in self.axes[axis].dims}
        drawn = {"replicate", *selection.family_parameters(self.cube)}
        others = {axis: values for axis, values in self.axes.items() if axis not in these}
        return [axis for axis in others if axis in drawn or along.isdisjoint(others[axis].dims)]

    def coordinate(self, axis: str, instances: Array | slice = slice(None)) -> Array:
        """The value of each instance on an axis."""
        return self._levels(axis)[self._positions(axis, instances)]

    def groups(self, by: Sequence[str]) -> tuple[Array, pd.DataFrame]:
        """The group of each instance, and a sorted row of coordinates for each group."""
        codes = np.zeros(len(self), np.int64)
        for axis in by:
            ranks, levels = pd.factorize(self._levels(axis), sort=True, use_na_sentinel=False)
            codes = codes * len(levels) + ranks[self._positions(axis, slice(None))]
        codes, found = pd.factorize(codes, sort=True)
        member = np.empty(len(found), np.int64)
        member[codes] = np.arange(len(self))
        keys = {axis: self.coordinate(axis, member) for axis in by}
        return codes, pd.DataFrame(keys, index=pd.RangeIndex(len(found)))

    @cached_property
    def varying(self) -> dict[str, Array]:
        """The parameters that take several values among these instances, and those values."""
        names = [axis for axis in self.axes if axis != "replicate"]
        levels = {axis: self.groups([axis])[1][axis].to_numpy() for axis in names}
        return {axis: values for axis, values in levels.items() if len(values) > 1}

    def _levels(self, name: str) -> Array:
        if name not in self.axes:
            raise InputError(f"The cube has no axis {name!r}. {suggestion(name, self.axes)}")
        values = np.ravel(self.axes[name].values)
        return values.astype(object) if values.dtype.kind in "TU" else values  # which pandas knows

    def _positions(self, axis: str, instances: Array | slice) -> Array:
        """Where some instances lie among the flattened values of an axis."""
        positions = np.zeros(len(self.status[instances]), np.int64)
        for dim, length in self.axes[axis].sizes.items():
            positions = positions * length + self._reader.positions(str(dim), instances)
        return positions

    def _column(self, name: str, by_checkpoint: bool) -> Array:
        if (key := (name, by_checkpoint)) not in self._columns:
            if self.of_runs(name):
                self._columns[key] = self._reader.of_runs(name, self.repeats, by_checkpoint)
            else:
                self._columns[key] = self._reader.of_instances(name)
        return self._columns[key]

    def _at_the_checkpoint(self, name: str) -> Array:
        if self._checkpoint is None:
            example = f"checkpoint={spell(self.checkpoints[-1]) if self.checkpoints else '…'}"
            raise InputError(
                f"{name!r} has a value at each checkpoint. Select one first: "
                f"cube.sel({example}) in Python, or --where {example} in `sweep show`."
            )
        return np.asarray(self._column(name, by_checkpoint=True)[self._checkpoint])

    def _can_have(self, name: str) -> Array:
        """The instances on which an answer would have given a timed variable a value."""
        if name == "cost_at":
            return np.asarray(self.status != Status.FAILED)
        optimum = self.read("optimum")
        if np.isnan(optimum).all():  # a selection may have dropped the variable
            optimum = np.fmax.reduce(self._column(name, by_checkpoint=True), (0, 1), initial=nan)
        return ~np.isnan(optimum)


def _missing(name: str, known: Sequence[str]) -> InputError:
    ours = name in selection.OURS
    hint = "Select along the axes, and keep all the variables." if ours else suggestion(name, known)
    return InputError(f"The cube has no variable {name!r}. {hint}")
