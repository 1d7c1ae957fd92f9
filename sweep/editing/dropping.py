"""`sweep.drop`: taking an algorithm, a measure or a slice out of a cube."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from sweep.cube.disk.folder import destination, locked
from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import FOREIGN, VARIABLES
from sweep.cube.reading.erasure import count_finished_runs
from sweep.cube.storage.block import Block
from sweep.cube.storage.reshaping import ReshapedCube
from sweep.cube.storage.store import Store
from sweep.history import instant_entry
from sweep.interrupts import interruptible
from sweep.paths import Location
from sweep.study.values import listed
from sweep.user_input import choices, expand_range, plain
from sweep.wording import spell
from tasks.algorithms.variant import matching_labels, parse_label, split_step
from tasks.arrays import Ints, Mask
from tasks.errors import InputError, suggestion

_RUN_AXES = ("algorithm", "step")


def drop(path: Location, /, *, measure: str | Sequence[str] = (), **coordinates: Any) -> None:
    """Permanently remove some results from a cube. The cube can still be extended.

    It removes what `cube.sel(**coordinates)` would show. With one axis named, those values
    leave the axis; with several, a gap is left. A study that asks for them computes them again.

    Parameters
    ----------
    path : str or path
        The cube's folder.
    measure : str or list of str
        Measures of your own to remove, in place of coordinates.
    **coordinates
        A value or a list of values, for any axes. Along `algorithm`, a name stands for all its
        variants, and `greedy()` for the one with no parameter set. `greedy(restarts=8)` is that
        variant if there is one, or else all with that value. Each goes with its repeats.
        `checkpoint` must be the only axis named.

    Examples
    --------
    >>> import shutil
    >>> _ = shutil.copytree("out.zarr", "smaller.zarr")
    >>> sweep.drop("smaller.zarr", algorithm="local")
    >>> sweep.open_cube("smaller.zarr").algorithm.values.tolist()
    ['jv', 'ss']
    """
    erase(path, [measure] if isinstance(measure, str) else list(measure), coordinates)


def erase(path: Location, measures: list[str], coordinates: Mapping[str, Any]) -> dict[str, int]:
    """Do the work of `drop`, and return how many finished runs of each label were removed."""
    if bool(measures) == bool(coordinates):
        raise InputError("Say what to drop: coordinates, such as algorithm=rr, or else a measure.")
    folder = destination(path)
    with interruptible(), locked(folder):
        store = Store.open(folder)
        if store.layout.checkpoints and "checkpoint" in coordinates:
            _drop_checkpoints(store, coordinates)
            return {}
        cut = _DroppedCells(store.layout, coordinates)
        layout = replace(cut.remainder(), variables=_variables_left(store, cut, measures))
        header = _header(store.header, layout, {"measure": measures} if measures else cut.values)
        erased = {} if measures else count_finished_runs(store, cut.cells)
        with ReshapedCube(store, layout, cut.keeps).rebuilding(folder, header) as new:
            if cut.of_runs and len(cut.values) > 1:
                _clear_runs(new, _DroppedCells(layout, coordinates))
    return erased


def _drop_checkpoints(store: Store, coordinates: Mapping[str, Any]) -> None:
    """Take checkpoints off their axis. With the last one, `cost_at` and `error_at` go too."""
    if len(coordinates) > 1:
        raise InputError(
            "A checkpoint is dropped for all runs or for none. Name no other axis beside it."
        )
    old = store.layout
    values, gone = _chosen("checkpoint", old.checkpoints, coordinates["checkpoint"])
    left = tuple(compress(old.checkpoints, ~gone))
    variables = {k: each for k, each in old.variables.items() if left or not each.per_checkpoint}
    layout = replace(old, checkpoints=left, variables=variables, stored_chunks=None)
    header = _header(store.header, layout, {"checkpoint": values})
    with ReshapedCube(store, layout).rebuilding(store.path, header):
        pass


class _DroppedCells:
    """The cells that are to be dropped, as a mask along each dimension."""

    def __init__(self, layout: CubeLayout, coordinates: Mapping[str, Any]) -> None:
        self._layout = layout
        self._axes = {name: layout.coordinates[name] for name in layout.dimensions("cost")}
        self._masks = {name: np.ones(len(axis), bool) for name, axis in self._axes.items()}
        self.values: dict[str, list[Any]] = {}
        """The values named on each axis. An axis of instances is omitted if all its values are."""
        for name, given in coordinates.items():
            if name not in self._axes:
                hint = suggestion(name, layout.coordinates)
                raise InputError(f"The cube has no axis {name!r}. {hint}")
            values, self._masks[name] = _chosen(name, self._axes[name], given)
            if name in _RUN_AXES or not self._masks[name].all():
                self.values[name] = values
        if coordinates and all(mask.all() for mask in self._masks.values()):
            raise InputError(
                "That would leave nothing of the cube. To remove it, delete its folder."
            )
        self.of_runs = not self.values.keys().isdisjoint(_RUN_AXES)
        """Whether only runs are dropped, so that all instances stay with their solves."""

    def instances(self, indices: Ints) -> Mask:
        """Which of the instances at these positions lie at the coordinates."""
        masks = [mask for name, mask in self._masks.items() if name not in _RUN_AXES]
        inside: Mask = np.all([mask[at] for mask, at in zip(masks, indices.T, strict=True)], axis=0)
        return inside

    def keeps(self, indices: Ints) -> Mask:
        """Which of the instances at these positions stay in the cube."""
        if self.of_runs or not self.values:
            return np.ones(len(indices), bool)
        return ~self.instances(indices)

    @property
    def runs(self) -> Mask:
        """The dropped runs, by algorithm and step. One with no step needs all steps named."""
        steps = self._masks["step"]
        can_go = self._layout.uses_step[:, None] | steps.all()
        cells: Mask = self._masks["algorithm"][:, None] & steps & can_go
        return cells

    def cells(self, key: Key) -> Mask:
        """The runs that are dropped from a block, by row, algorithm and step."""
        layout = self._layout
        rows = np.arange(np.prod(layout.chunks))
        indices = layout.indices(key, rows)
        in_cube = (indices < layout.shape).all(axis=1)  # the last block may reach past the end
        cells = np.zeros((len(rows), *self.runs.shape), bool)
        cells[rows[in_cube][self.instances(indices[in_cube])]] = self.runs
        return cells

    def remainder(self) -> CubeLayout:
        """The layout of what stays. An axis gets shorter only if it is the only one named."""
        layout = replace(self._layout, stored_chunks=None)
        if len(self.values) != 1:
            return layout
        [name] = self.values
        left = list(compress(self._axes[name], ~self._masks[name]))
        if name == "algorithm":
            return replace(layout, algorithms={label: layout.algorithms[label] for label in left})
        if name == "step":
            return replace(layout, steps=tuple(left))
        if name == "replicate":  # they count from 0, so those in the middle leave a gap
            return replace(layout, replicates=left[-1] + 1)
        return replace(layout, axes=layout.axes | {name: tuple(left)})


def _chosen(name: str, axis: Sequence[Any], given: object) -> tuple[list[Any], Mask]:
    """The value or values that the user gave for an axis, and where on it they lie."""
    named = [each for word in listed(name, given) for each in expand_range(name, word, axis)]
    values = [plain(each, axis) for each in named]
    return values, np.any([_matches(name, axis, each) for each in values], axis=0)


def _matches(name: str, axis: Sequence[Any], value: Any) -> list[bool]:
    if name == "algorithm":
        label, step = split_step(str(value))
        if step is not None:
            raise InputError(f"To drop one step, write algorithm={label} step={spell(step)}.")
        labels = set(matching_labels(label, axis))
        found = [each in labels for each in axis]
    else:
        found = [spell(each) == spell(value) for each in axis]
    if not any(found):
        raise InputError(f"There is no {name}={spell(value)}. {choices({name: axis})}")
    return found


def _variables_left(store: Store, cut: _DroppedCells, measures: list[str]) -> dict[str, Any]:
    """The variables, without the measures named and those that only the dropped runs had."""
    variables = store.layout.variables
    own = {
        name: each.of_solutions or each.measured_by
        for name, each in variables.items()
        if each.of_solutions or each.measured_by not in ("", FOREIGN)
    }
    functions = store.layout.measures
    for name in measures:
        if name not in functions and (name not in own or own[name] in functions):
            known = [*functions, *(name for name, owner in own.items() if owner not in functions)]
            hint = suggestion(name, known) if known else "It has none of yours."
            raise InputError(f"The cube has no measure {name!r}. {hint}")
    gone = {name for name, owner in own.items() if name in measures or owner in measures}
    if list(cut.values) == ["algorithm"]:
        for name in variables.keys() - VARIABLES.keys():
            variable = variables[name]
            if not variable.per_run or variable.per_checkpoint or variable.measured_by == FOREIGN:
                continue
            rest = (store.read(name, key)[:, ~cut.runs] for key in store.occupied())
            if all(np.isnan(values).all() for values in rest):
                gone.add(name)
    return {name: each for name, each in variables.items() if name not in gone}


def _header(old: Header, layout: CubeLayout, dropped: dict[str, list[Any]]) -> Header:
    """The header without what was dropped, so that another function or file may take its name."""
    names = {
        layout.family.name,
        *layout.measures,
        *(parse_label(k).base for k in layout.algorithms),
    }
    files = layout.axes.get("file", ())
    return replace(
        old,
        history=[*old.history, instant_entry(old.study, dropped=dropped)],
        sources={name: each for name, each in old.sources.items() if name in names},
        depends={name: each for name, each in old.depends.items() if name in names},
        revisions={name: each for name, each in old.revisions.items() if name in names},
        guarantees={name: each for name, each in old.guarantees.items() if name in names},
        files={name: each for name, each in old.files.items() if name in files},
        sizes={name: each for name, each in old.sizes.items() if name in files},
    )


def _clear_runs(store: Store, cut: _DroppedCells) -> None:
    layout = store.layout
    for key in store.occupied():
        block = Block(store, key)
        cells = cut.cells(key)
        for name, variable in layout.variables.items():
            if variable.per_run:
                block.edit(name)[cells] = variable.fill
        block.save(store)
