"""The Zarr arrays of a cube, read and written a block at a time."""

import json
import re
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import zarr
from zarr.errors import ZarrUserWarning

from sweep.cube.disk.durable import in_threads
from sweep.cube.disk.folder import explaining_write_errors, recover
from sweep.cube.disk.synced import SyncedStore
from sweep.cube.format.coordinates import along_algorithm, coordinate_names
from sweep.cube.format.header import Header, foreign_attributes
from sweep.cube.format.layout import CubeLayout, Key
from sweep.cube.format.schema import (
    NotWhole,
    create_coordinates,
    create_variable,
    read_layout,
)
from sweep.cube.format.variables import Array, Variable, gives_way, is_ours
from sweep.cube.pinned import PinnedStore, SweepWatch
from sweep.cube.storage.chunks import VariableChunks
from sweep.paths import Location
from tasks.errors import InputError


class Store:
    """A cube in a folder: its header, its layout, and its arrays, a block at a time.

    Get one from `open` or `create`. Only the process that holds the cube's lock may write.
    """

    def __init__(self, path: Path, group: zarr.Group, header: Header) -> None:
        self.path = path
        self.header = header
        self._group = group
        self.arrays = dict(group.arrays())
        self._chunks: dict[str, VariableChunks] = {}
        self.layout = read_layout(self.arrays, header.family_type())

    @classmethod
    def open(cls, path: Path, *, writable: bool = False) -> Self:
        recover(path)
        header = Header.read(path)
        try:
            listed = _is_listed(path)
            if writable and not listed:  # another program has added or removed an array
                _consolidate(path)
            with _quietly():
                group = zarr.open_group(
                    SyncedStore(path) if writable else PinnedStore(path),
                    mode="r+" if writable else "r",
                    zarr_format=3,
                    use_consolidated=listed or writable,
                )
                return cls(path, group, header)
        except InputError:
            raise
        except NotWhole as reason:
            raise InputError(
                f"{path} is a selection from a cube, or cubes joined by xarray: {reason}. It can "
                "be queried, but not added to. Use the cube that it came from; `sweep drop` and "
                "`sweep merge` cut and join cubes so that they stay whole."
            ) from None
        except (ValueError, LookupError, TypeError, RuntimeError) as error:
            raise damaged(path, error) from None

    @classmethod
    def create(
        cls, path: Path, header: Header, layout: CubeLayout, like: "Store | None" = None
    ) -> Self:
        """A cube with no values, and with the attributes that others have added to `like`."""
        kept: dict[str, dict[str, Any]] = {}
        root: dict[str, Any] = {}
        theirs: set[str] = set()  # the coordinates that others have added
        if like:
            kept = {name: _metadata(like.path / name)["attributes"] for name in like.arrays}
            kept = {k: v for k, v in kept.items() if not (is_ours(k, v) and layout.user_has(k))}
            root = foreign_attributes(_metadata(like.path)["attributes"])
            theirs = set(root.get("coordinates", "").split()) - coordinate_names(like.layout)
        root["coordinates"] = " ".join([*along_algorithm(layout), *sorted(theirs)])
        group = zarr.create_group(path, zarr_format=3, attributes=root | header.attributes())
        group.require_group("notes")
        create_coordinates(group, layout, kept)
        for name in layout.variables:
            # xarray lists the coordinates on each variable too, and they may have changed.
            old = {k: v for k, v in kept.get(name, {}).items() if k != "coordinates"}
            create_variable(group, layout, name, old)
        _consolidate(path)
        # Syncing waits until the whole cube is built.
        return cls(path, zarr.open_group(path, mode="r+", zarr_format=3), header)

    def declare(self, name: str, variable: Variable) -> None:
        """Add the array of a further variable, whose name is known only once it has a value.

        One of ours is not added if a user has its name, and is removed when a user takes it.
        """
        variables = self.layout.variables
        if variables.get(name) == variable:
            return
        namesakes = [each for each in self.arrays if each.casefold() == name.casefold()]
        if gives_way(name, variable) and (namesakes or self.layout.user_has(name)):
            return
        for each in namesakes:
            if each in variables and gives_way(each, variables[each]):
                self._remove_array(each)
        if name in self.arrays:
            raise InputError(
                f"The measure {name!r} of {variable.measured_by or 'ftfl-sweep'} clashes with "
                f"another {name!r} in {self.path}. Rename one of them."
            )
        variables[name] = variable
        self._add_array(name)

    def occupied(self) -> list[Key]:
        """The blocks that hold anything, found without a look at the gaps."""
        folder = self.path / "status"
        names = (file.relative_to(folder).as_posix() for file in folder.rglob("*"))
        keys = (re.split("[./]", name)[1:] for name in names if re.fullmatch(r"c[./\d]+", name))
        return sorted(tuple(map(int, key)) for key in keys if len(key) == len(self.layout.shape))

    def read(self, name: str, key: Key) -> Array:
        """A variable's values in a block, by row. A missing variable has only its fill value."""
        if name not in self.arrays:
            return self.layout.blank(name)
        try:
            return self._chunks_of(name).read(key)
        except InputError:
            raise
        except (ValueError, RuntimeError) as error:
            raise damaged(self.path / name, error) from None

    def write(self, key: Key, variables: Mapping[str, Array]) -> None:
        """Store some variables of a block, all at once and in no certain order."""
        for name in variables.keys() - self.arrays.keys():
            self._add_array(name)
        with explaining_write_errors(self.path):
            in_threads(lambda name: self._chunks_of(name).write(key, variables[name]), variables)

    def write_header(self, header: Header) -> None:
        with explaining_write_errors(self.path):
            self._group = self._group.update_attributes(header.attributes())
        self.header = header

    def announce_sweep(self) -> None:
        """Make exports and merges that are reading this cube start again."""
        with explaining_write_errors(self.path):
            SweepWatch(self.path).announce()

    def clear_partial_files(self) -> None:
        """Remove what a killed writer had yet to rename."""
        for pattern in ("zarr.*.partial", "*/*.partial", "notes/*/*.partial"):
            for file in self.path.glob(pattern):
                file.unlink()

    def _add_array(self, name: str) -> None:
        with explaining_write_errors(self.path):
            self.arrays[name] = create_variable(self._group, self.layout, name, {})
            self._group = _consolidate(self.path)

    def _remove_array(self, name: str) -> None:
        """The values go first, so that a kill leaves none for a later array of this name."""
        for key in self.occupied():
            self.write(key, {name: self.layout.blank(name)})
        with explaining_write_errors(self.path):
            shutil.rmtree(self.path / name)
        del self.arrays[name], self.layout.variables[name]
        self._chunks.pop(name, None)

    def _chunks_of(self, name: str) -> VariableChunks:
        if name not in self._chunks:
            self._chunks[name] = VariableChunks(self.arrays[name], self.layout, name)
        return self._chunks[name]


def damaged(path: Location, error: Exception) -> InputError:
    return InputError(
        f"{path} is damaged, or was changed by another program ({type(error).__name__}: {error}). "
        "Restore it from a copy, or run the study into a new cube."
    )


def _metadata(folder: Path) -> dict[str, Any]:
    return {"attributes": {}, **json.loads((folder / "zarr.json").read_bytes())}


def _is_listed(path: Path) -> bool:
    """Whether the consolidated metadata names just the arrays that are there."""
    listed = (_metadata(path).get("consolidated_metadata") or {}).get("metadata", {})
    present = {file.parent.name for file in path.glob("*/zarr.json")}
    return present == {name for name in listed if "/" not in name}


def _consolidate(path: Path) -> zarr.Group:
    with _quietly(), explaining_write_errors(path):
        return zarr.consolidate_metadata(SyncedStore(path), zarr_format=3)


def _quietly() -> "warnings.catch_warnings[None]":
    """Zarr warns of files that are not arrays, and that consolidating is not yet standard."""
    return warnings.catch_warnings(action="ignore", category=ZarrUserWarning)
