"""What others have given a cube: arrays, files and permissions.

A cube that is rebuilt in a new shape takes all that along, or else the new shape is refused.
"""

import os
import shutil
import stat
from contextlib import suppress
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
    _copy_permissions(store.path, target)  # first, so that a private cube is never open to others
    ours = {"zarr.json", *_ours(store.layout)}
    for entry in (entry for entry in store.path.iterdir() if entry.name not in ours):
        if entry.is_dir() and not entry.is_symlink():
            shutil.copytree(entry, target / entry.name, symlinks=True, copy_function=_link_or_copy)
        else:
            shutil.copy2(entry, target / entry.name, follow_symlinks=False)


def carry_over_permissions(store: "Store", target: Path) -> None:
    """Give all in a new cube's folder the permissions and the group that it has in the old one.

    A file or an array that the old cube lacks gets those of `status`.
    """
    status = store.path / "status"
    for path in target.rglob("*"):
        old = store.path / path.relative_to(target)
        if not old.exists():
            old = status if path.is_dir() else status / "zarr.json"
        if not path.is_symlink() and not path.samefile(old):
            _copy_permissions(old, path)


def _copy_permissions(source: Path, target: Path) -> None:
    """Copy the group and the mode, as far as we may. The owner keeps the right to write."""
    wanted = source.stat()
    with suppress(OSError):
        os.chown(target, -1, wanted.st_gid)
    with suppress(OSError):
        target.chmod(stat.S_IMODE(wanted.st_mode) | stat.S_IWUSR)


def _ours(layout: CubeLayout) -> set[str]:
    return coordinate_names(layout) | layout.variables.keys()


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
