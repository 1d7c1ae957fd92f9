"""Growing or cutting a cube: its stored results, seen at their places in another layout.

`joint_layout` finds the layout that holds several cubes. `ReshapedCube` shows one cube in such a
layout, block by block, and can write that view as a new cube.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sweep.cube.disk.folder import replacing_cube
from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout, Key, sorted_algorithms, sorted_axes
from sweep.cube.format.variables import FOREIGN, Array, Variable, gives_way
from sweep.cube.storage.foreign import carry_over, carry_over_permissions, check_foreign
from tasks.arrays import Ints, Mask
from tasks.parameter import Point, Value

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store

_ABSENT = -1
"""The position of a value that an axis does not have."""


def joint_layout(stores: Sequence["Store"], wanted: CubeLayout | None = None) -> CubeLayout:
    """The smallest layout that holds the stored cubes and the wanted layout.

    On an axis that a cube lacks, each of its points keeps the value that the parameter had there.
    That is the default, unless another parameter leaves it unset.
    """
    layouts = [store.layout for store in stores]
    if wanted:
        layouts.append(wanted)
    values: dict[str, list[Value | None]] = defaultdict(list)
    for layout in layouts:
        for name, axis in layout.axes.items():
            values[name] += axis
    for store in stores:
        new_axes = values.keys() - store.layout.axes.keys()
        if not new_axes:
            continue
        for key in store.occupied():
            rows = np.flatnonzero(store.read("status", key))
            points, _ = _whole_points(store, key, rows, layouts[-1])
            for name in new_axes:
                values[name] += {point[name] for point in points}
    variables = {name: each for layout in layouts for name, each in layout.variables.items()}
    for layout in layouts:  # A user's variable wins over one of ours that has its name.
        variables |= {k: v for k, v in layout.variables.items() if not gives_way(k, v)}
    joint = CubeLayout(
        layouts[-1].family,
        sorted_axes(layouts[-1].family, values),
        max(layout.replicates for layout in layouts),
        sorted_algorithms({k: v for layout in layouts for k, v in layout.algorithms.items()}),
        tuple(sorted({step for layout in layouts for step in layout.steps})),
        variables,
        checkpoints=tuple(sorted({time for layout in layouts for time in layout.checkpoints})),
    )
    for name in list(variables):
        if gives_way(name, variables[name]) and joint.user_has(name):
            del variables[name]
    return joint


class _Moves(NamedTuple):
    """Where the instances of one stored block go. Each array has an entry for each instance."""

    old_rows: Ints
    new_keys: Ints
    new_rows: Ints

    def target_blocks(self) -> list[Key]:
        # Neighbouring rows nearly always go to the same block, so only the changes are sorted.
        changes = np.diff(self.new_keys, axis=0, prepend=_ABSENT).any(axis=1)
        return [tuple(key) for key in np.unique(self.new_keys[changes], axis=0).tolist()]


class Piece(NamedTuple):
    """What one stored block adds to a block of the new layout."""

    rows: Ints
    """The rows of the new block that it fills."""
    read: Callable[[str], Array]
    """Given a variable's name, its values for those rows."""


class ReshapedCube:
    """A view of a stored cube in another layout, which `rebuilding` makes into a new cube.

    With no store, the view is empty. `keep` is given the stored positions of some instances, and
    says which of them are in the view. All of those must have a place in `layout`. `old_labels`
    gives the stored label of each algorithm that has another label in `layout`.
    """

    def __init__(
        self,
        store: "Store | None",
        layout: CubeLayout,
        keep: Callable[[Ints], Mask] | None = None,
        old_labels: Mapping[str, str] | None = None,
    ) -> None:
        self.layout = layout
        self._store = store
        self._keep = keep
        self._old_labels = [(old_labels or {}).get(label, label) for label in layout.algorithms]
        self._moves = lru_cache(maxsize=16)(self._find_moves)
        self.origins: dict[Key, list[Key]] = defaultdict(list)
        """For each block that holds anything, the stored blocks that it comes from."""
        for origin in store.occupied() if store else ():
            for key in self._moves(origin).target_blocks():
                self.origins[key].append(origin)

    def read(self, name: str, key: Key) -> Array:
        """A variable's values in a block of the new layout."""
        values = self.layout.blank(name)
        for piece in self.pieces(key):
            values[piece.rows] = piece.read(name)
        return values

    def pieces(self, key: Key) -> Iterator[Piece]:
        """The parts of a block of the new layout, one for each stored block that adds to it."""
        for origin in self.origins.get(key, ()):
            moves = self._moves(origin)
            here = (moves.new_keys == key).all(axis=1)
            yield Piece(moves.new_rows[here], partial(self._values, origin, moves.old_rows[here]))

    @contextmanager
    def rebuilding(self, path: Path, header: Header) -> Iterator["Store"]:
        """The new cube, built beside `path`. It takes that place when the `with` block ends."""
        from sweep.cube.storage.store import Store

        with replacing_cube(path) as folder:
            if self._store:
                check_foreign(self._store, self.layout)
                carry_over(self._store, folder)
            new = Store.create(folder, header, self.layout, like=self._store)
            for key in self.origins:
                new.write(key, {name: self.read(name, key) for name in self.layout.variables})
            yield new
            if self._store:
                carry_over_permissions(self._store, folder)

    def _find_moves(self, origin: Key) -> _Moves:
        assert self._store
        old, new = self._store.layout, self.layout
        rows = np.flatnonzero(self._store.read("status", origin))
        if self._keep:
            rows = rows[self._keep(old.indices(origin, rows))]
        *old_positions, replicates = old.indices(origin, rows).T

        new_positions = {}
        for (name, axis), positions in zip(old.axes.items(), old_positions, strict=True):
            if name in new.axes:
                new_positions[name] = _positions(axis, new.axes[name])[positions]
        if new_axes := new.axes.keys() - old.axes.keys():
            points, point_of_row = _whole_points(self._store, origin, rows, new)
            for name in new_axes:
                values = [point[name] for point in points]
                new_positions[name] = _positions(values, new.axes[name])[point_of_row]

        indices = np.column_stack([*(new_positions[name] for name in new.axes), replicates])
        new_keys, new_rows = new.locate(indices)
        return _Moves(rows, new_keys, new_rows)

    def _values(self, origin: Key, rows: Ints, name: str) -> Array:
        """A variable at some rows of a stored block, with its runs in their new places."""
        assert self._store
        variable = self.layout.variables[name]
        old = self._store.layout
        is_stored = name in self._store.arrays and old.variables.get(name) == variable
        if not is_stored or (variable.per_run and not old.algorithms):
            return np.full((len(rows), *self.layout.tail(name)), variable.fill)
        stored = self._store.read(name, origin)[rows]
        return self._runs_moved(stored, variable) if variable.per_run else stored

    def _runs_moved(self, stored: Array, variable: Variable) -> Array:
        """Values by row, algorithm, step and perhaps checkpoint, rearranged for the new layout."""
        assert self._store
        old, new = self._store.layout, self.layout
        old_algorithm = _positions(self._old_labels, old.algorithms)[:, None]
        old_step = _positions(new.steps, old.steps)[None, :]
        if variable.measured_by != FOREIGN:
            # A run that takes no step is stored at every step, so it fills the new steps too.
            old_step = np.where(new.uses_step[:, None], old_step, 0)
        moved = stored[:, old_algorithm, old_step]
        is_stored = variable.broadcastable((old_algorithm != _ABSENT) & (old_step != _ABSENT))
        if variable.per_checkpoint:
            old_checkpoint = _positions(new.checkpoints, old.checkpoints)
            moved = moved[..., old_checkpoint]
            is_stored = is_stored & (old_checkpoint != _ABSENT)
        return np.where(is_stored, moved, variable.fill)


def _positions(values: Iterable[object], axis: Iterable[object]) -> Ints:
    """The position of each value on an axis, or `_ABSENT`."""
    positions = {value: position for position, value in enumerate(axis)}
    return np.array([positions.get(value, _ABSENT) for value in values], np.int64)


def _whole_points(
    store: "Store", key: Key, rows: Ints, new: CubeLayout
) -> tuple[list[Point], Ints]:
    """The distinct points of some rows, with every parameter, and which of them each row has."""
    points, point_of_row = store.layout.points(key, rows)
    return [new.family.from_point(point).point() for point in points], point_of_row
