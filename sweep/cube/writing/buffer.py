"""The blocks of a cube that a sweep is working on, held in memory until they are saved."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sweep.cube.format.header import WorkerEntry
from sweep.cube.format.layout import Key
from sweep.cube.format.variables import Variable
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import Note, append_notes

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store

_MOST_BLOCKS = 4


class BlockBuffer:
    """The blocks that a sweep is changing, with the notes that are not yet saved.

    Whoever reads a block here sees every change made to it, saved or not.
    """

    def __init__(self, store: "Store") -> None:
        self.store = store
        self.notes: list[Note] = []
        self._blocks: dict[Key, Block] = {}
        self._workers = list(store.header.workers)
        self._indices = {tuple(each.values()): index for index, each in enumerate(self._workers)}

    def __getitem__(self, key: Key) -> Block:
        """A block. To make room for it, the one that was used longest ago may be saved."""
        if key not in self._blocks and len(self._blocks) >= _MOST_BLOCKS:
            stalest = next(iter(self._blocks))
            self._save(self._blocks[stalest])
            del self._blocks[stalest]
        block = self._blocks.get(key) or Block(self.store, key)
        self._blocks.pop(key, None)
        self._blocks[key] = block
        return block

    def declare(self, name: str, variable: Variable) -> None:
        """Have the cube gain a further variable, which may displace one of ours."""
        variables = self.store.layout.variables
        if variables.get(name) != variable:
            before = variables.copy()
            self.store.declare(name, variable)
            for displaced, _ in before.items() - variables.items():
                for block in self._blocks.values():
                    block.forget(displaced)

    def index_of(self, worker: WorkerEntry) -> int:
        """A worker's place in the cube's list of workers, which it joins if it is new."""
        index = self._indices.setdefault(tuple(worker.values()), len(self._workers))
        if index == len(self._workers):
            self._workers.append(worker)
        return index

    def flush(self) -> None:
        for block in self._blocks.values():
            self._save(block)
        for key in list(self._blocks)[:-1]:  # work moves on block by block, and seldom returns
            del self._blocks[key]

    def _save(self, block: Block) -> None:
        if len(self._workers) > len(self.store.header.workers):
            self.store.write_header(replace(self.store.header, workers=list(self._workers)))
        append_notes(self.store.path, self.notes)
        self.notes.clear()
        block.save(self.store)
