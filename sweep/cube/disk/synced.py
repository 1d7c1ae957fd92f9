"""A Zarr store whose every write is on the disk when it returns. Zarr's own never syncs."""

import asyncio

from zarr.core.buffer import Buffer
from zarr.storage import LocalStore

from sweep.cube.disk.durable import remove_file, replace_file


class SyncedStore(LocalStore):
    """The Zarr store that a cube is written through, with the writes of `durable.py`."""

    def set_sync(self, key: str, value: Buffer) -> None:
        replace_file(self.root / key, value.to_bytes())

    def delete_sync(self, key: str) -> None:
        remove_file(self.root / key)

    async def set(self, key: str, value: Buffer) -> None:
        await asyncio.to_thread(self.set_sync, key, value)

    async def delete(self, key: str) -> None:
        await asyncio.to_thread(self.delete_sync, key)
