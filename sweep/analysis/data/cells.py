"""The requested cells of a cube, or of any selection from one, as flat columns.

A cube of joined grids is mostly cells that nobody asked for, and may not fit in memory. Variables
are read block by block and only when needed; what is kept of a large one goes to a temporary file.
"""

import tempfile
from collections.abc import Sequence
from functools import cached_property
from math import nan, prod

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import DTypeLike

from sweep.analysis.data import samples, selection
from sweep.analysis.data.blocks import RUN_DIMENSIONS, Slices, blocks, instance_dimensions
from sweep.analysis.data.configurations import Configuration, Names, Repeat, configurations
from sweep.analysis.data.provenance import study_of
from sweep.analysis.data.samples import LEFT_OUT, UNPROVEN, Array, Sample
from tasks.errors import InputError, suggestion
from tasks.evaluation.protocol import Status

__all__ = ["LEFT_OUT", "Array", "Cells", "Sample"]

SPILL_BYTES = 2**26


class Cells:
    """The results in a cube, or in a selection from one, as the arrays that statistics work on.

    Every array has an entry for each requested instance, copies too, in the cube's order.

    `read` gives what is stored. `sample` gives what statistics use: each instance once.
    """

    def __init__(self, cube: xr.Dataset, algorithms: Names | None = None) -> None:
        if "status" not in cube.data_vars:
            raise _missing("status", [])
        self.cube = cube = selection.regular(cube)
        self._algorithms = algorithms
        self._columns: dict[str, Array] = {}
        self._originals: dict[tuple[str, ...], Array] = {}
        self._dims = instance_dimensions(cube)
        self._shape = [cube.sizes[dim] for dim in self._dims]
        self._requested: list[tuple[Slices, Array, Array]] = []
        self.order = self._find_requested()
        self.status = self.read("status")

    def __len__(self) -> int:
        return len(self.order)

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
        """The user's, of instances and of runs."""
        others = [name for name in self.variables if name not in selection.OURS]
        return [name for name in others if not selection.is_status(self.cube, name)]

    @cached_property
    def paired(self) -> list[str]:
        """The axes whose values share their random draws."""
        return [axis for axis in study_of(self.cube).get("paired", ()) if axis in self.axes]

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
        name = name or self.error_measure
        if name not in self.variables:
            raise _missing(name, self.variables)
        return name

    def of_runs(self, name: str) -> bool:
        """Whether a variable has a value for each run."""
        return selection.is_of_runs(
            self.cube, name if name in selection.OURS else self.measure(name)
        )

    def read(self, name: str) -> Array:
        """A variable as stored: (instances,), or (repeats, instances) if it is of runs.

        One of ours that the cube lacks is all NaN.
        """
        if name not in self._columns:
            shape = (len(self.repeats), len(self)) if self.of_runs(name) else (len(self),)
            is_status = selection.is_status(self.cube, name)
            if name not in self.cube.data_vars:
                if is_status and self.configurations:
                    raise _missing(name, [])
                return np.broadcast_to(np.int8(0) if is_status else nan, shape)
            column = _allocate(shape, np.int8 if is_status else np.float64)
            for block, chosen, places in self._requested:
                loaded = self._load(name, block)[..., chosen]
                column[..., np.searchsorted(self.order, places)] = loaded
            self._columns[name] = column
        return self._columns[name]

    def each_repeat(self, name: str, configuration: Configuration) -> Sample:
        """A measure by repeat and instance, with nothing averaged. Times include the LP."""
        # Status first: a running sweep writes it last, so the values are then in place.
        states = self.read("run_status")[configuration.rows]
        values = self.read(name)[configuration.rows]
        if name == "seconds" and configuration.uses_relaxation:
            values = values + self.read("lp_seconds")
        return samples.settled(values, states)

    def sample(
        self, name: str, configuration: Configuration | None = None, by: Sequence[str] = ()
    ) -> Sample:
        """A measure of instances, or of a configuration's runs, averaged over repeats and copies.

        In each group of the axes `by`, the first copy of an instance holds the mean, and the others
        read as not requested.
        """
        originals = self.originals(by) if self.copies else None
        if configuration is not None and self.of_runs(name):
            return samples.averaged(
                self.each_repeat(name, configuration), originals, samples.AMONG_RUNS
            )
        values = self.read(name)
        own = f"{self.cube[name].attrs.get('measured_by')}_status" if name in self.cube else ""
        if own in self.variables:
            states = self.read(own)
        else:
            states = np.where(self.status == Status.TIME_LIMIT, np.int8(UNPROVEN), self.status)
            states[~np.isnan(values) & (states != Status.PENDING)] = Status.DONE
        found = samples.settled(values[None], states[None])
        return samples.averaged(found, originals, samples.AMONG_SOLVES)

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
        return values.astype(object) if values.dtype.kind == "T" else values  # which pandas knows

    def _positions(self, axis: str, instances: Array | slice) -> Array:
        order = self.order[instances]
        positions = np.zeros_like(order)
        for dim in self.axes[axis].dims:
            k = self._dims.index(str(dim))
            positions = positions * self._shape[k] + order // self._stride(k) % self._shape[k]
        return positions

    def _stride(self, k: int) -> int:
        return prod(self._shape[k + 1 :])

    def _find_requested(self) -> Array:
        """The place of each requested instance in the flattened cube."""
        for block in blocks(self.cube):
            chosen = np.flatnonzero(self._load("status", block)).astype(np.int32)
            if len(chosen):
                place = np.zeros((), np.int64)
                for k, cut in enumerate(block.values()):
                    place = np.add.outer(place, np.arange(cut.start, cut.stop) * self._stride(k))
                self._requested.append((block, chosen, np.ravel(place)[chosen]))
        return np.sort(np.concatenate([np.empty(0, np.int64), *(r[2] for r in self._requested)]))

    def _load(self, name: str, block: Slices) -> Array:
        variable = self.cube[name].variable.isel(block, missing_dims="ignore")
        sizes = {dim: cut.stop - cut.start for dim, cut in block.items()}
        holder = self.cube if self.of_runs(name) else variable
        runs = {dim: holder.sizes.get(dim, 1) for dim in RUN_DIMENSIONS}
        # Not on the default scheduler, which may be a cluster whose workers cannot see the cube.
        loaded = variable.compute(scheduler="threads").set_dims(sizes | runs)  # type: ignore[no-untyped-call]
        values: Array = loaded.values.reshape(prod(sizes.values()), *runs.values())
        blank = nan
        if selection.is_status(self.cube, name):
            values, blank = np.nan_to_num(values), 0  # `where` leaves NaN in what it masks
        else:
            values = values.astype(float, copy=False)
        # A value may stand in several places, of which some are masked. fmax skips those.
        if not self.of_runs(name):
            return np.asarray(np.fmax.reduce(values, axis=(1, 2), initial=blank))
        any_step = np.fmax.reduce(values, axis=2, initial=blank, keepdims=True)
        steps = [-1 if each.step is None else each.step for each in self.repeats]
        algorithms = [each.algorithm for each in self.repeats]
        return np.concatenate([values, any_step], axis=2)[:, algorithms, steps].T


def _missing(name: str, known: Sequence[str]) -> InputError:
    ours = name in selection.OURS
    hint = "Select along the axes, and keep all the variables." if ours else suggestion(name, known)
    return InputError(f"The cube has no variable {name!r}. {hint}")


def _allocate(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    if prod(shape) * np.dtype(dtype).itemsize <= SPILL_BYTES:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.memmap(file, dtype, "w+", shape=shape)
