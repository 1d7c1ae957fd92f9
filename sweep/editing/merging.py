"""`sweep.merge`: joining cubes that separate drivers have written."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.disk.folder import destination, is_vacant, locked
from sweep.cube.format.header import Header
from sweep.cube.format.variables import FOREIGN, OF_WORKERS, Array
from sweep.cube.locations import canonical
from sweep.cube.pinned import SweepWatch, again_if_replaced
from sweep.cube.reading.copying import open_at_rest
from sweep.cube.reading.statuses import failures
from sweep.cube.storage.block import Block
from sweep.cube.storage.foreign import foreign_arrays
from sweep.cube.storage.notes import Note, append_notes, read_notes
from sweep.cube.storage.reshaping import ReshapedCube, joint_layout
from sweep.cube.storage.store import Store
from sweep.editing.agreement import check_agreement, joint_header
from sweep.editing.overlap import Read, absorb
from sweep.history import instant_entry
from sweep.interrupts import interruptible
from sweep.paths import Location
from sweep.planning.fit import check_names, warn_of_mixture
from sweep.wording import notify
from tasks.errors import InputError
from tasks.evaluation.protocol import Status

if TYPE_CHECKING:
    import xarray as xr


def merge(paths: Iterable[Location], out: Location) -> "xr.Dataset":
    """Join cubes into a new one, which can be resumed and extended like any other.

    They may hold different points, replicates and algorithms, and are left as they are. Where they
    overlap, a finished result beats an unfinished one; otherwise the first cube's is kept. Cubes
    whose seed, family, clock, code, fingerprints or optima disagree raise `tasks.InputError`.

    Parameters
    ----------
    paths : list of str or path
        The cubes, such as the parts of one study. Each may also be an export, or a URL.
    out : str or path
        A folder that does not exist yet.

    Examples
    --------
    >>> study = sweep.Study(grid={"clients": 10}, algorithms="ss", replicates=4)
    >>> for k in 1, 2:
    ...     _ = sweep.run(study, f"part-{k}.zarr", part=(k, 2), workers=1, progress=False)
    >>> int(sweep.merge(["part-1.zarr", "part-2.zarr"], "whole.zarr").optimum.count())
    4
    """
    from sweep.analysis.opening import open_cube

    write_union(paths, out)
    return open_cube(out)


def write_union(paths: Iterable[Location], out: Location) -> None:
    """Merge as `merge` does, without opening the result."""
    given: list[Location] = [paths] if isinstance(paths, str | Path) else list(paths)
    again_if_replaced(lambda: _write_union(given, out))


def _write_union(given: list[Location], out: Location) -> None:
    sources = list(dict.fromkeys(map(canonical, given)))
    folder = destination(out)
    if not sources:
        raise InputError("There are no cubes to merge. Name at least one.")
    if any(folder.is_relative_to(source) for source in sources):
        raise InputError(
            f"{out} is, or lies in, a cube to merge, and those are never altered. Name a new one."
        )
    with interruptible(), locked(folder), ExitStack() as copies:
        if not is_vacant(folder):
            raise InputError(f"{out} exists already. Name a new cube, or remove that one first.")
        watches = [SweepWatch(source) for source in sources]
        stores = [open_at_rest(source, copies) for source in sources]
        check_agreement(stores)
        layout = joint_layout(stores)
        ours = {
            name: each for name, each in layout.variables.items() if each.measured_by != FOREIGN
        }
        layout = replace(layout, variables=ours)
        check_names(layout, ())
        header = joint_header(stores)
        header.history.append(instant_entry(header.study, merged=list(map(str, given))))
        with ReshapedCube(None, layout).rebuilding(folder, header) as new:
            _merge_results(stores, new)
            _merge_notes(stores, new.path)
            for watch in watches:
                watch.check()
        _warn(dict(zip(sources, stores, strict=True)), header)


def _merge_results(stores: Sequence[Store], new: Store) -> None:
    views = [ReshapedCube(store, new.layout) for store in stores]
    empty = ReshapedCube(None, new.layout)
    for key in sorted({key for view in views for key in view.origins}):
        block = Block(empty, key)
        for view, store in zip(views, stores, strict=True):
            for rows, read in view.pieces(key):
                absorb(block, rows, _renumbering_workers(read, store, new), store.path)
        block.save(new)


def _renumbering_workers(read: Read, source: Store, new: Store) -> Read:
    """A reader of `source` that gives each worker its index in the new cube."""

    def renumbered(name: str) -> Array:
        values = read(name)
        if name not in OF_WORKERS or new.layout.variables[name].measured_by:
            return values
        indices = np.array([*map(new.header.workers.index, source.header.workers), np.nan])
        known = values < len(source.header.workers)
        found: Array = indices[np.where(known, values, -1).astype(int)]
        return found

    return renumbered


def _merge_notes(stores: Sequence[Store], cube: Path) -> None:
    """Join the cubes' notes. The last line about a cell counts, so the first cube's go last."""
    for store in reversed(stores):
        for file in (store.path / "notes").rglob("*"):
            target = cube / file.relative_to(store.path)
            # Of two copies of an instance, the larger may also hold what an axis needs of its file.
            if (
                file.suffix == ".npz"
                and target.exists()
                and file.stat().st_size > target.stat().st_size
            ):
                target.unlink()
            is_log = file.suffix in (".jsonl", ".tsv")
            if file.is_file() and file.suffix != ".partial" and (is_log or not target.exists()):
                target.parent.mkdir(exist_ok=True)
                with file.open("rb") as source, target.open("ab") as stream:
                    shutil.copyfileobj(source, stream)
    for store in reversed(stores):
        if not any(read_notes(store.path)):
            continue
        # A time limit beats a failure in another cube, so its message is added once more.
        stopped = [each for each in failures(store.path) if each.status == Status.TIME_LIMIT]
        notes = []
        for where, algorithm, step, _, message, worker in stopped:
            replicate = int(str(where.pop("replicate")))
            point = store.layout.family.from_point(where).point()
            notes.append(Note(point, [replicate], algorithm, step, message, worker))
        append_notes(cube, notes)


def _warn(stores: Mapping[str, Store], header: Header) -> None:
    parts = {tuple(entry["part"]) for entry in header.history if "part" in entry}
    for count in {count for _, count in parts}:
        if missing := [str(k) for k in range(1, count + 1) if (k, count) not in parts]:
            notify(
                f"Warning: no results came from part {', '.join(missing[:20])} of {count}. "
                "Running the study into the merged cube computes whatever it lacks."
            )
    keys = ["solver"]
    if any("best_seconds" in store.layout.variables for store in stores.values()):
        keys.append("time_limit")  # on which the results of anytime algorithms depend
    warn_of_mixture("the merged cube", header.history, keys)
    for source, store in stores.items():
        moving = [
            name for name, each in store.layout.variables.items() if each.measured_by == FOREIGN
        ]
        if names := [*moving, *foreign_arrays(store)]:
            notify(f"Warning: {', '.join(names)}, from another program, stayed in {source}.")
