"""Building and solving models with python-mip, with a workaround for each of its known faults."""

import ctypes
import gc
import os
import sys
import weakref
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, nullcontext
from functools import cache
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import highsbox
import mip
import numpy as np

from tasks import clock
from tasks.arrays import Floats, Ints
from tasks.errors import InputError, suggestion
from tasks.exact import SOLVERS
from tasks.exact.stopping import Turn, watching

_COLUMNS_AT_ONCE = 10_000
_FEWEST_WATCHED_ROWS = 200
"""A smaller LP ends too soon for anyone to wait, and watching for Ctrl-C would only slow it."""
_LARGEST_REUSED = 10_000
"""A HiGHS model that has had more entries is not used again, since it keeps their memory."""
_spare_models: list[Any] = []
"""Empty HiGHS models. To make one takes longer than to solve a small LP."""


class OutOfTime(Exception):
    """The deadline has passed."""


class SolverFailure(RuntimeError):
    """The solver gave no optimum for a model that has one."""


class Rows(NamedTuple):
    """Constraints Σ value × variable ≥ least, in compressed sparse rows."""

    start: Ints
    variable: Ints
    value: Floats
    least: Floats


def check_solver(solver: str) -> None:
    """python-mip would silently take CBC for a name that it does not know."""
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. {suggestion(str(solver), SOLVERS)}")


class Model:
    """A minimisation over variables from 0 to an upper bound, the first few of them integer."""

    def __init__(
        self, solver: str, cost: Floats, upper: Floats, integers: int = 0, deadline: float = np.inf
    ) -> None:
        """Building, here and in `add`, stops with `OutOfTime` at the `deadline`."""
        load(solver)
        self._solver, self._deadline = solver, deadline
        self._model = _silent_model(solver)
        # A model sits in a reference cycle, and its native memory would wait for the collector.
        weakref.finalize(self, setattr, self._model, "solver", None)
        add = self._model.vars.add
        kinds = [mip.INTEGER] * integers + [mip.CONTINUOUS] * (len(cost) - integers)
        columns = zip(upper.tolist(), cost.tolist(), kinds, strict=True)
        self._variables: list[Any] = []
        for _ in range(0, len(cost), _COLUMNS_AT_ONCE):
            self._check_time()
            batch = islice(columns, _COLUMNS_AT_ONCE)
            self._variables += [add("", 0.0, most, price, kind) for most, price, kind in batch]

    def add(self, rows: Rows) -> None:
        for (a, b), least in zip(pairwise(rows.start.tolist()), rows.least.tolist(), strict=True):
            self._check_time()
            variables = [self._variables[k] for k in rows.variable[a:b].tolist()]
            self._model.add_constr(mip.LinExpr(variables, rows.value[a:b].tolist(), -least, ">"))

    def _check_time(self) -> None:
        if clock.now() >= self._deadline:
            raise OutOfTime

    def solve_linear(self, deadline: float) -> tuple[Floats, Floats]:
        """The optimal values and row duals of an LP that is known to have them."""
        rows = self._model.solver.num_rows()
        may_take_long = self._solver == "highs" and rows >= _FEWEST_WATCHED_ROWS
        with watching(self._model, deadline) if may_take_long else nullcontext():
            # CBC solves an LP as such only under relax=True; for HiGHS that is just slower.
            status = self._optimize(deadline, relax=self._solver == "cbc")
        if status != mip.OptimizationStatus.OPTIMAL:
            raise self._failure(status, deadline)
        return self._values_and_duals(rows)

    def _values_and_duals(self, rows: int) -> tuple[Floats, Floats]:
        duals = [row.pi for row in islice(self._model.constrs, rows)]
        return self._values(), np.array(duals, dtype=np.float64)

    def solve_integer(
        self, deadline: float, start: Floats | None, gap: float, turn: Turn | None = None
    ) -> tuple[Floats | None, float, bool]:
        """The best values found, a lower bound, and whether the search ended within `gap`.

        The bound is −inf unless it is known to be sound.
        """
        model = self._model
        model.max_mip_gap, model.max_mip_gap_abs = 0.0, gap  # OPTIMAL means "within the gap"
        if start is not None:
            model.start = list(zip(self._variables, start.tolist(), strict=True))
        if self._solver == "highs":
            with watching(model, deadline, turn):
                status = self._optimize(deadline, relax=False)
        else:
            status = self._optimize(deadline, False, turn.spend_on_nodes() if turn else mip.INT_MAX)
        if status == mip.OptimizationStatus.NO_SOLUTION_FOUND:
            return None, -np.inf, False
        if status not in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.FEASIBLE):
            raise self._failure(status, deadline)
        ended = status == mip.OptimizationStatus.OPTIMAL
        # CBC's time limit can cut an LP short, and CBC then drops that node as if it were
        # infeasible. So it is believed only if it has ended in time, or used up a turn's nodes.
        was_cut_short = clock.now() >= deadline or not (ended or turn)
        if self._solver == "cbc" and was_cut_short:
            return self._values(), -np.inf, False
        within_gap = model.objective_value - gap
        if ended:
            return self._values(), within_gap, True
        # A search with a bound within the gap would have ended. CBC gives 1.8e308, or the cost of
        # its start, if it is stopped at the root.
        bound = model.objective_bound
        is_sound = bound is not None and bound < within_gap
        return self._values(), bound if is_sound else -np.inf, False

    def _optimize(self, deadline: float, relax: bool, nodes: int = mip.INT_MAX) -> Any:
        seconds = deadline - clock.now()
        if seconds <= 0:
            raise OutOfTime
        if self._solver == "cbc" and not len(self._model.constrs):
            # With no row and over 6,000 columns, CBC would end the process.
            self._model.add_constr(self._variables[0] >= -1)
        limits = {"max_seconds": min(seconds, 1e9), "max_nodes": nodes}
        with muted_stdout() if self._solver == "cbc" else nullcontext():
            try:
                return self._model.optimize(**limits, relax=relax)
            except mip.InterfacingError:
                # While a user's own model is alive, HiGHS refuses any other number of threads.
                self._model.threads = 0
                self._model.solver.set_num_threads(0)
                return self._model.optimize(**limits, relax=relax)

    def _values(self) -> Floats:
        return np.array([variable.x for variable in self._variables], dtype=np.float64)

    def _failure(self, status: Any, deadline: float) -> Exception:
        if status == mip.OptimizationStatus.TRUNCATED or clock.now() >= deadline:
            return OutOfTime()
        return SolverFailure(
            f"{self._solver} ended with status {status.name} on a model that has an optimum. "
            "Try the other solver."
        )


class _HighsLinearModel(Model):
    """An LP that is written to python-mip's HiGHS model, and read from it, as whole arrays.

    python-mip takes one variable at a time, which costs more than HiGHS needs to solve our LPs. So
    this uses the C interface that python-mip has loaded, as `tasks.exact.stopping` does.
    """

    def __init__(self, cost: Floats, upper: Floats, rows: Rows) -> None:
        load("highs")
        self._solver = "highs"
        try:
            self._model = _spare_models.pop()
        except IndexError:
            self._model = _silent_model("highs")
        solver = self._model.solver
        self._library, self._highs = library, highs = solver._lib, solver._model
        self._columns, self._entries = len(cost), len(cost) + len(rows.value)
        counts = len(cost), len(rows.least), len(rows.value)
        form = library.kHighsMatrixFormatRowwise, library.kHighsObjSenseMinimize, 0.0
        bounds = cost, np.zeros(len(cost)), upper, rows.least, np.full(len(rows.least), np.inf)
        matrix = _ints(rows.start), _ints(rows.variable), _doubles(rows.value)
        self._check(library.Highs_passLp(highs, *counts, *form, *map(_doubles, bounds), *matrix))
        solver._col_committed, solver._row_committed, _ = counts

    def close(self) -> None:
        """Leave HiGHS as the end of a model would, and keep the empty model for the next LP."""
        if self._entries > _LARGEST_REUSED or self._model.threads != 1:
            self._model.solver = None
            return
        self._library.Highs_clearModel(self._highs)
        self._library.Highs_zeroAllClocks(self._highs)  # The time limit counts from here.
        self._library.Highs_resetGlobalScheduler(1)  # A user's model may want other threads.
        _spare_models.append(self._model)

    def _values_and_duals(self, rows: int) -> tuple[Floats, Floats]:
        values, duals, unwanted = np.empty(self._columns), np.empty(rows), mip.highs.ffi.NULL
        arrays = _doubles(values), unwanted, unwanted, _doubles(duals)
        self._check(self._library.Highs_getSolution(self._highs, *arrays))
        return values, duals

    def _check(self, status: int) -> None:
        if status == mip.highs.STATUS_ERROR:
            raise SolverFailure("highs refused a model. Try the other solver.")


def _doubles(values: Floats) -> Any:
    return mip.highs.ffi.from_buffer("double[]", values)


def _ints(values: Ints) -> Any:
    return mip.highs.ffi.from_buffer("int[]", values.astype(np.intc))


def solve_linear(
    solver: str, cost: Floats, upper: Floats, rows: Rows, deadline: float
) -> tuple[Floats, Floats]:
    """The optimal values and row duals of an LP, as for `Model`, that is known to have them."""
    if solver == "highs":
        with closing(_HighsLinearModel(cost, upper, rows)) as whole:
            return whole.solve_linear(deadline)
    model = Model(solver, cost, upper, deadline=deadline)
    model.add(rows)
    return model.solve_linear(deadline)


def _silent_model(solver: str) -> Any:
    model = mip.Model(solver_name=solver.upper())
    # Left to itself, HiGHS starts and ends a thread for every second CPU with each model.
    model.verbose, model.threads = 0, 1
    return model


@cache
def load(solver: str) -> None:
    """Load the solver's library, once in a process."""
    check_solver(solver)
    # python-mip prefers an installed highspy, of any age, to the highsbox that cubes record. CBC
    # brings its own OpenBLAS, which starts a thread for each CPU as it loads.
    settings = {"PMIP_HIGHS_LIBRARY": _highsbox_library(), "OPENBLAS_NUM_THREADS": "1"}
    with clock.paused(), _environment(settings | {"PMIP_CBC_LIBRARY": None}):
        # The first destructor of a process can deadlock if the collector fires inside cffi.
        _silent_model(solver)
        gc.collect()
    if solver == "highs":
        # python-mip zeroes 800 kB of buffers for each model, and ours are small. They grow at need.
        vars(mip.highs).update(_CACHE_INITIAL_CAP=256, _CACHE_INITIAL_NZ_CAP=2048)


@contextmanager
def _environment(settings: Mapping[str, str | None]) -> Iterator[None]:
    """Set these variables for a while. None unsets one."""

    def apply(values: Mapping[str, str | None]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in settings}
    apply(settings)
    try:
        yield
    finally:
        apply(before)


def _highsbox_library() -> str:
    names = {"win32": "bin/highs.dll", "darwin": "lib/libhighs.dylib"}
    return str(Path(highsbox.highs_dist_dir(), names.get(sys.platform, "lib/libhighs.so")))


@contextmanager
def muted_stdout() -> Iterator[None]:
    """CBC prints on every LP, whatever `verbose` says."""
    sys.stdout.flush()
    saved, null = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(null, 1)
        yield
    finally:
        if os.name == "posix":
            _c_library().fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
        os.close(null)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
