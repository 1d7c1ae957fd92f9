"""What a cube says about each of its instances: bounds, costs and kept solutions."""

import io
from collections.abc import Iterator
from functools import cache
from math import isclose, isnan
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sweep.analysis.data.cells import Cells
from sweep.cube.format.header import Header
from sweep.cube.locations import locate
from sweep.cube.storage.notes import KeptSolutions, solution_key
from sweep.reproducing.code import GivenStudy
from sweep.reproducing.instances import InstanceSource, ListedInstance, listed_instances
from sweep.verifying.judging import Claim, KeptSolution
from sweep.wording import spell
from tasks.arrays import Ints
from tasks.evaluation.protocol import Run, Status
from tasks.tolerances import BOUND_ROUNDING

_BOUNDS = ("optimum", "lower_bound", "lp_bound")
_COSTS = ("optimum", "best_cost")
_BATCH_SECONDS, _MOST_IN_BATCH = 0.25, 100
"""A batch is full once the sweep took this long to solve its instances, or at this many."""


class _SolutionsAnywhere(KeptSolutions):
    """The kept solutions of a cube that may be a zip or at a URL. Each file is fetched once."""

    def __init__(self, where: str) -> None:
        super().__init__(Path(where))
        self._read = cache(locate(where).read)

    def _open(self, name: str) -> BinaryIO:
        return io.BytesIO(self._read(f"notes/{name}") or b"")


class Claims:
    """The claims of the instances that have results, or of a random sample of them."""

    def __init__(self, cells: Cells, where: str, study: GivenStudy, sample: int | None) -> None:
        """`where` is the location of the cube, whose notes hold files and solutions."""
        self._cells, self._solutions = cells, _SolutionsAnywhere(where)
        self.header = Header.from_attributes(cells.cube.attrs, where)
        self.source = InstanceSource(self.header, where, study)
        studies = [entry.get("study", {}) for entry in self.header.history]
        self._has_always_kept = all(study.get("keep_solutions") for study in studies or [{}])
        # A running sweep writes a status after its values, so the statuses are read first.
        self._is_run_done = cells.read("run_status") == Status.DONE
        has_results = ~np.isnan(cells.read("fingerprint")) & (
            ~np.isnan(cells.read("lower_bound")) | self._is_run_done.any(axis=0)
        )
        self.without_results = int(np.count_nonzero(~has_results))
        self._positions: Ints = np.flatnonzero(has_results)
        if sample is not None and sample < len(self._positions):
            self._positions = np.random.default_rng().choice(self._positions, sample, replace=False)

    def __len__(self) -> int:
        return len(self._positions)

    def batches(self) -> Iterator[list[Claim]]:
        """The slowest instances come first. Copies of one are together, to share a certificate."""
        cells = self._cells
        seconds = np.nan_to_num(cells.read("lp_seconds")) + np.nan_to_num(
            cells.read("exact_seconds")
        )
        originals = cells.originals()[self._positions]
        positions = self._positions[np.lexsort((originals, -seconds[originals].round(1)))]
        batch: list[Claim] = []
        load = 0.0
        for each in listed_instances(cells, self.header, positions):
            is_copy = bool(batch) and batch[-1].fingerprint == each.fingerprint
            if batch and not is_copy and (load >= _BATCH_SECONDS or len(batch) >= _MOST_IN_BATCH):
                yield batch
                batch, load = [], 0.0
            batch.append(self._claim(each))
            load += seconds[each.position]
        if batch:
            yield batch

    def _claim(self, instance: ListedInstance) -> Claim:
        position, coordinates, family, seed, fingerprint = instance

        def stored(names: tuple[str, ...]) -> dict[str, float]:
            values = {name: float(self._cells.read(name)[position]) for name in names}
            return {name: value for name, value in values.items() if not isnan(value)}

        costs = stored(_COSTS)
        solutions = self._kept(instance, None, "the solver", costs.get("optimum"))
        for row in np.flatnonzero(self._is_run_done[:, position]).tolist():
            run, cost = self._cells.repeats[row].run, float(self._cells.read("cost")[row, position])
            label = run.algorithm if run.step is None else f"{run.algorithm}@{spell(run.step)}"
            costs[f"cost of {label}"] = cost
            solutions += self._kept(instance, run, label, cost)
        family = self.source.drawable(family, fingerprint)
        mean = float(self._cells.read("mean_service_cost")[position])
        bounds = stored(_BOUNDS)
        return Claim(coordinates, family, seed, fingerprint, mean, bounds, costs, solutions)

    def _kept(
        self, instance: ListedInstance, run: Run | None, owner: str, cost: float | None
    ) -> list[KeptSolution]:
        """The solutions that are kept at this cost, or at any. Others are of earlier attempts.

        If every sweep kept its solutions, a run's cost must be that of one of them.
        """
        attempts = self._solutions.under(solution_key(instance.fingerprint, instance.seed, run))
        matching = [
            KeptSolution(owner, kept, text)
            for kept, text in dict.fromkeys(attempts)
            if cost is None or isclose(kept, cost, rel_tol=BOUND_ROUNDING)
        ]
        if run and cost is not None and attempts and not matching and self._has_always_kept:
            _, last = attempts[-1]
            return [KeptSolution(owner, cost, last)]
        return matching
