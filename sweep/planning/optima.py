"""Reading the proven optima of the cubes that a study names under `optima_from`."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.cube.format.variables import YIELDING
from sweep.cube.storage.block import Block
from sweep.cube.storage.notes import KeptSolutions, solution_key
from sweep.paths import at_home, is_url
from sweep.study.study import Study
from sweep.worker.batch import SweepSettings
from tasks.arrays import Floats, Ints
from tasks.evaluation.kept import decode
from tasks.evaluation.protocol import Status
from tasks.evaluation.proven import ProvenOptima, ProvenOptimum

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def read_optima(study: Study, settings: SweepSettings, new_cube: Path | None = None) -> bytes:
    """The table for workers, packed. It is empty if the study takes no optima from elsewhere.

    A study may name its own cube, for when it grows. Until that exists, it is the `new_cube`.
    """
    if not (study.optima_from and study.exact):
        return b""
    needs_solutions = settings.keep_solutions or bool(settings.of_solutions)
    rows = [np.zeros((0, len(ProvenOptimum._fields)))]
    opened: list[Ints | None] = []
    with study.origin.blaming("optima_from"):
        for store in _stores(study.optima_from, study.origin.folder, new_cube):
            kept = KeptSolutions(store.path) if needs_solutions else None
            for key in store.occupied():
                block = Block(store, key)
                is_final = block["status"] >= Status.DONE  # and not waiting to be checked
                proven = np.flatnonzero(is_final & ~np.isnan(block["optimum"]))
                rows.append(_rows(block, proven))
                opened += [_opened(kept, int(each)) for each in block["fingerprint"][proven]]
    return ProvenOptima.pack(np.concatenate(rows), opened)


def _stores(names: Iterable[str], folder: Path, new_cube: Path | None) -> Iterator["Store"]:
    from sweep.cube.locations import canonical
    from sweep.cube.reading.copying import open_at_rest

    for name in names:
        source = canonical(name if is_url(name) else folder / at_home(name))
        if new_cube is None or source != canonical(new_cube):
            with ExitStack() as copies:
                yield open_at_rest(source, copies)


def _rows(block: Block, proven: Ints) -> Floats:
    def column(name: str) -> Floats:
        if name in YIELDING and block.layout.variables.get(name) != YIELDING[name]:
            return np.full(len(proven), np.nan)
        return block[name][proven]

    rows = np.column_stack([column(name) for name in ProvenOptimum._fields])
    without_data = column("problem_fingerprint")
    rows[:, 0] = np.where(np.isnan(without_data), rows[:, 0], without_data)
    return rows


def _opened(kept: KeptSolutions | None, fingerprint: int) -> Ints | None:
    found = kept.under(solution_key(fingerprint, 0, None)) if kept else []
    return decode(min(found)[1])[0] if found else None
