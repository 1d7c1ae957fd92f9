"""One block of a cube in memory."""

from typing import TYPE_CHECKING, Protocol

from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.variables import Array
from sweep.cube.storage.notes import append_solutions

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


class Readable(Protocol):
    """Anything that blocks can be read from: a stored cube, or the view of a reshaped one."""

    layout: CubeLayout

    def read(self, name: str, key: Key) -> Array: ...


class Block:
    """The results of the instances in one chunk of a cube, held in memory to be read or changed.

    `block[name]` has a row for each instance, and is read when it is first wanted.
    """

    def __init__(self, source: Readable, key: Key) -> None:
        self.key = key
        self.layout = source.layout
        self.changed: set[str] = set()
        self.solutions: list[str] = []
        """The lines of the solutions that were kept here since the block was last saved."""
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

    def forget(self, name: str) -> None:
        """Drop what is held of a variable, saved or not."""
        self._loaded.pop(name, None)
        self.changed.discard(name)

    def save(self, store: "Store") -> None:
        """Write what has changed. Values go first, so that no status is stored without them."""
        append_solutions(store.path, self.solutions)
        self.solutions.clear()
        statuses = {name for name in self.changed if store.layout.variables[name].is_status}
        store.write(self.key, {name: self[name] for name in self.changed - statuses})
        store.write(self.key, {name: self[name] for name in statuses})
        self.changed.clear()
