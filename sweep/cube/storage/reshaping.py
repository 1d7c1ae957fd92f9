"""Growing or cutting a cube: the stored results, seen at their places in another layout."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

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


def joint_layout(stores: Sequence["Store"], wanted: CubeLayout | None = None) -> CubeLayout:
    """The least layout that holds what is stored and what is wanted.

    On an axis that is new to it, a stored point keeps the value that the parameter had there, which
    is the default unless another parameter leaves it unset.
    """
    layouts = [store.layout for store in stores]
    if wanted:
        layouts.append(wanted)
    values: dict[str, list[Value | None]] = defaultdict(list)
    for layout in layouts:
        for name, axis in layout.axes.items():
            values[name] += axis
    for store in stores:
        added = values.keys() - store.layout.axes.keys()
        for key in store.occupied() if added else ():
            rows = np.flatnonzero(store.read("status", key))
            points, _ = _whole_points(store, key, rows, layouts[-1])
            for name in added:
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


class ReshapedCube:
    """A view of a stored cube in another layout, which `rebuilding` makes into a new cube.

    With no store, the view is empty. `keep` picks, by their stored positions, the instances that
    are in the view. All of those must have a place in `layout`.
    """

    def __init__(
        self, store: "Store | None", layout: CubeLayout, keep: Callable[[Ints], Mask] | None = None
    ) -> None:
        self.layout = layout
        self._store = store
        self._keep = keep
        self._moves = lru_cache(maxsize=16)(self._find_moves)
        self.origins: dict[Key, list[Key]] = defaultdict(list)
        """For each block that holds anything, the stored blocks that it comes from."""
        for origin in store.occupied() if store else ():
            keys = self._moves(origin)[1]
            changes = np.diff(keys, axis=0, prepend=-1).any(axis=1)  # far fewer to sort
            for key in np.unique(keys[changes], axis=0).tolist():
                self.origins[tuple(key)].append(origin)

    def read(self, name: str, key: Key) -> Array:
        values = self.layout.blank(name)
        for rows, read in self.pieces(key):
            values[rows] = read(name)
        return values

    def pieces(self, key: Key) -> Iterator[tuple[Ints, Callable[[str], Array]]]:
        """For each stored block that adds to this one: the rows, and a reader of their values."""
        for origin in self.origins.get(key, ()):
            old_rows, keys, rows = self._moves(origin)
            here = (keys == key).all(axis=1)
            yield rows[here], partial(self._values, origin, old_rows[here])

    @contextmanager
    def rebuilding(self, path: Path, header: Header) -> Iterator["Store"]:
        """The new cube, built beside `path`. It takes that place when the block ends."""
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

    def _find_moves(self, origin: Key) -> tuple[Ints, Ints, Ints]:
        """The rows of a stored block that move, and the key and row that each moves to."""
        assert self._store
        old = self._store.layout
        rows = np.flatnonzero(self._store.read("status", origin))
        if self._keep:
            rows = rows[self._keep(old.indices(origin, rows))]
        *stored, replicates = old.indices(origin, rows).T
        places = {
            name: _places(axis, self.layout.axes[name])[at]
            for (name, axis), at in zip(old.axes.items(), stored, strict=True)
            if name in self.layout.axes
        }
        if added := self.layout.axes.keys() - old.axes.keys():
            points, which = _whole_points(self._store, origin, rows, self.layout)
            for name in added:
                values = [point[name] for point in points]
                places[name] = _places(values, self.layout.axes[name])[which]
        indices = np.column_stack([*(places[name] for name in self.layout.axes), replicates])
        return rows, *self.layout.locate(indices)

    def _values(self, origin: Key, rows: Ints, name: str) -> Array:
        assert self._store
        variable = self.layout.variables[name]
        if name not in self._store.arrays or self._store.layout.variables.get(name) != variable:
            return np.full((len(rows), *self.layout.tail(name)), variable.fill)
        stored = self._store.read(name, origin)[rows]
        return self._runs_moved(stored, variable) if variable.per_run else stored

    def _runs_moved(self, stored: Array, variable: Variable) -> Array:
        """Values by row, algorithm and step. A run that has no step fills the new steps too."""
        assert self._store
        old, new = self._store.layout, self.layout
        algorithm = _places(new.algorithms, old.algorithms)[:, None]
        step = _places(new.steps, old.steps)[None, :]
        if variable.measured_by != FOREIGN:
            step = np.where(new.uses_step[:, None], step, 0)
        moved = stored[:, algorithm, step]
        known = variable.broadcastable((algorithm >= 0) & (step >= 0))
        if variable.per_checkpoint:
            checkpoint = _places(new.checkpoints, old.checkpoints)
            moved = moved[..., checkpoint]
            known = known & (checkpoint >= 0)
        return np.where(known, moved, variable.fill)


def _places(values: Iterable[object], among: Iterable[object]) -> Ints:
    """Where each value lies among the others; −1 if it does not."""
    positions = {value: position for position, value in enumerate(among)}
    return np.array([positions.get(value, -1) for value in values], np.int64)


def _whole_points(
    store: "Store", key: Key, rows: Ints, new: CubeLayout
) -> tuple[list[Point], Ints]:
    """The points of some rows, with every parameter, and which of them each row has."""
    points, which = store.layout.points(key, rows)
    return [new.family.from_point(point).point() for point in points], which
