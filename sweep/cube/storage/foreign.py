"""What others have put into a cube's folder. A new shape carries it along, or is refused."""

import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.cube.format.coordinates import coordinate_names
from sweep.cube.format.layout import CubeLayout
from tasks.errors import InputError

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def foreign_arrays(store: "Store") -> list[str]:
    """The foreign arrays that cannot move with the instances, and so are not in the layout."""
    return sorted(store.arrays.keys() - _ours(store.layout))


def check_foreign(store: "Store", layout: CubeLayout) -> None:
    """Refuse a layout in which a foreign array's values would stand at the wrong coordinates."""
    from sweep.cube.format.schema import dimensions  # which loads Zarr

    old, new = store.layout.coordinates, layout.coordinates
    changed = {name for name in old if old[name] != new.get(name)}
    if layout.axes.keys() - store.layout.axes.keys():
        changed.add("replicate")  # an array with a value for each instance would lack an axis
    for name in foreign_arrays(store):
        if moved := sorted(changed.intersection(dimensions(store.arrays[name]))):
            raise InputError(
                f"{store.path} holds an array {name!r} from another program, along "
                f"{' and '.join(moved)}, and it cannot follow the cube to a new shape. Nothing was "
                f"changed. Move the folder {store.path / name} out of the cube, or save it as "
                "floats with all the dimensions of `status` or of `cost`."
            )


def carry_over(store: "Store", target: Path) -> None:
    """Put all but the layout's own arrays into a new cube's folder: notes, and others' files."""
    target.mkdir()
    ours = {"zarr.json", *_ours(store.layout)}
    for entry in (entry for entry in store.path.iterdir() if entry.name not in ours):
        if entry.is_dir() and not entry.is_symlink():
            shutil.copytree(entry, target / entry.name, symlinks=True, copy_function=_link_or_copy)
        else:
            shutil.copy2(entry, target / entry.name, follow_symlinks=False)


def _ours(layout: CubeLayout) -> set[str]:
    return coordinate_names(layout) | layout.variables.keys()


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
