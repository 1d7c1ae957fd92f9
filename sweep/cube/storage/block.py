"""One block of a cube in memory."""

from typing import TYPE_CHECKING, Protocol

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import Array

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


class Readable(Protocol):
    """A cube, stored or planned."""

    layout: CubeLayout

    def read(self, name: str, key: Key) -> Array: ...


class Block:
    """Variables by row, each read when it is first wanted."""

    def __init__(self, source: Readable, key: Key) -> None:
        self.key, self.layout = key, source.layout
        self.changed: set[str] = set()
        self._source = source
        self._loaded: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._loaded:
            self._loaded[name] = self._source.read(name, self.key)
        return self._loaded[name]

    def edit(self, name: str) -> Array:
        """A variable to change in place."""
        if not self[name].flags.writeable:
            self._loaded[name] = self[name].copy()
        self.changed.add(name)
        return self[name]

    def save(self, store: "Store") -> None:
        """Values are on the disk before the statuses that vouch for them."""
        for statuses in (False, True):
            names = [
                name for name in self.changed if store.layout.variables[name].is_status == statuses
            ]
            store.write(self.key, {name: self[name] for name in names})
        self.changed.clear()
