"""A study: what to run."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from sweep.paths import Location
from sweep.study.entries import DEFAULT_ALGORITHMS, AlgorithmEntry, parse_entries
from sweep.study.file import find_study, read_toml
from sweep.study.grid import GRID_KEYS, REPLICATES, Grid
from sweep.study.keys import (
    checked_checkpoints,
    checked_cubes,
    checked_depends,
    checked_family,
    checked_measures,
    checked_paired,
    checked_read,
    checked_seed,
    checked_steps,
    grid_tables,
)
from sweep.study.limits import MAX_POINTS, check_cells, check_count
from sweep.study.origin import Origin
from sweep.study.values import memory_size
from sweep.user_code import Given
from tasks.duration import parse_duration
from tasks.errors import InputError, suggestion
from tasks.exact import PROOFS, SOLVERS
from tasks.families import FAMILIES, Family
from tasks.machine.threads import check_threads
from tasks.parameter import Parameter, python_scalar

_Init = TypeVar("_Init", bound=Callable[..., None])

_PROOF = Parameter(str, "auto", "how optima are proven", choices=PROOFS)
_SOLVER = Parameter(str, "highs", "solver", choices=SOLVERS)
_CLOCK = Parameter(str, "wall", "the time that limits count", choices=("wall", "cpu"))
_FLAG = Parameter(bool, None, "")
_LATER_KEYS = {
    "checkpoints": (),
    "depends": (),
    "optima_from": (),
    "proof_time_limit": None,
    "clock": "wall",
    "threads": 1,
}
"""The defaults of the keys that the first release lacked."""


def _checking_keys(init: _Init) -> _Init:
    """Answer an unknown keyword with advice, where Python would raise a bare TypeError."""

    @wraps(init)
    def checked(study: "Study", /, *args: Any, **keys: Any) -> None:
        vars(study).setdefault("origin", Origin(None, Path.cwd()))
        with study.origin.blaming():
            if unknown := [key for key in keys if key not in _keys()]:
                raise InputError(_unknown(unknown[0], keys.get("family", "square")))
        init(study, *args, **keys)

    return cast(_Init, checked)


class Study:
    """Instances, algorithms and limits. The keywords are the keys of a study file.

    Wherever a function of yours may stand, so may "file.py:function" or "module:function". Every
    point is checked here, and a mistake raises `tasks.InputError`.

    Parameters
    ----------
    grid : dict or list of dict, optional
        Maps parameters of the family to a value, a list or a range. It may also hold `replicates`,
        `zip` (axes that move together) and `skip_invalid`. Several grids are joined.
    seed : int
        With the family, the point and the replicate, it decides each instance.
    family : str or function
        A built-in family, or your own ``f(rng, **parameters)``, which returns a `tasks.Instance`.
    replicates : int
        Instances at each point.
    algorithms : list
        Built-in names, your own ``f(instance, ...)``, or tables such as
        ``{"name": "local", "effort": [1, 8], "repeats": 5}``. With a `max_open` axis, the default
        is "rr", "local" and "swap", which keep to a limit. ``[]`` gives optima alone.
    steps : float, list or range
        For the algorithms that take a `step`.
    time_limit : float or str
        For the LP, for the exact solve, and for each run, measure or draw of yours: 90, "10m".
    solver : {"highs", "cbc"}
        The solver behind python-mip.
    exact : bool
        False skips the proof of the optimum, and leaves bounds.
    measures : list
        Functions ``f(instance)``, which may also ask for `relaxation`. Each gives a variable.
        One that asks for `solution` measures that of each run, and the optimum's. "breakdown"
        is a built-in one of that kind.
    paired : list of str
        Axes that stay out of the seed, so that their values share the random draws.
    keep_solutions : bool
        Whether to store each solution, for `sweep.load_solution`.
    memory_limit : str, optional
        For each solver process, such as "2GB".
    proof : {"auto", "mip"}
        With "mip" the MIP solver does the search, as a cross-check. This package's own search
        closes any gap that its tolerance leaves.
    read : dict, optional
        For the family "files": the options of `tasks.read_instance`.
    checkpoints : float, list or range, optional
        Times in seconds. The cube gains `cost_at` and `error_at`: each run's best answer by then.
    depends : list of str
        Paths or globs of the programs and data that your functions use. An edit to one of these
        files stops the sweep, as an edit to your code does.
    proof_time_limit : float or str, optional
        For the exact solve alone, in place of `time_limit`.
    clock : {"wall", "cpu"}
        Which time the limits, `seconds` and the checkpoints count. A cube never mixes the two.
    optima_from : list of str
        Cubes whose proven optima are taken for the same problems, and not proven again.
    threads : int
        For each solve, which takes that many of a worker's cores.

    Examples
    --------
    >>> study = sweep.Study(
    ...     grid={"clients": [20, 40], "facilities": [10, 20], "zip": ["clients", "facilities"]},
    ...     algorithms=["ss", {"name": "local", "effort": [1, 8], "repeats": 3}],
    ...     replicates=10,
    ... )
    >>> study.replicates
    10
    """

    origin: Origin
    entries: list[AlgorithmEntry]
    algorithms: dict[str, Given]
    _given_algorithms: object

    @_checking_keys
    def __init__(
        self,
        *,
        grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        seed: int = 1,
        family: Given = "square",
        replicates: int = 1,
        algorithms: Sequence[Given | Mapping[str, Any]] | Given = DEFAULT_ALGORITHMS,
        steps: Sequence[float] | Mapping[str, Any] | float = 1,
        time_limit: float | str = "60s",
        solver: str = "highs",
        exact: bool = True,
        measures: Sequence[Given] | Given = (),
        paired: Sequence[str] | str = (),
        keep_solutions: bool = False,
        memory_limit: str | int | None = None,
        proof: str = "auto",
        read: Mapping[str, Any] | None = None,
        checkpoints: Sequence[float] | Mapping[str, Any] | float | None = None,
        depends: Sequence[Location] | Location = (),
        proof_time_limit: float | str | None = None,
        clock: str = "wall",
        optima_from: Sequence[Location] | Location = (),
        threads: int = 1,
    ) -> None:
        with self.origin.blaming():
            kind = checked_family(family, self.origin.folder)
            self.family = kind.name
            self.generator = None if kind.name in FAMILIES else family  # the user's own family
        with self.origin.blaming("[read]"):
            self.read, limits = checked_read(read, self.family)
        with self.origin.blaming():
            if limits:
                grid = [{"max_open": limits, **table} for table in grid_tables(grid)]
            self.seed = checked_seed(seed)
            self.replicates = int(REPLICATES.coerce("replicates", replicates))
            has_axis = any("max_open" in table for table in grid_tables(grid))
            self._choose_algorithms(algorithms, has_limit=has_axis and kind.name in FAMILIES)
            self.measures = checked_measures(measures, {self.family, *self.algorithms})
            if self.generator and self.family in self.algorithms:
                raise InputError(f"The family and an algorithm are both called {self.family!r}.")
            self.steps = checked_steps(steps, self.algorithms)
            self.checkpoints = checked_checkpoints(checkpoints)
            self.solver = str(_SOLVER.coerce("solver", solver))
            self.exact = bool(_FLAG.coerce("exact", exact))
            self.proof = str(_PROOF.coerce("proof", proof))
            self.clock = str(_CLOCK.coerce("clock", clock))
            check_threads(threads)
            self.threads = int(threads)
            self.depends = checked_depends(depends)
            self.optima_from = checked_cubes(optima_from)
            self.paired = checked_paired(paired, kind)
            self.keep_solutions = bool(_FLAG.coerce("keep_solutions", keep_solutions))
            self.memory_limit = None if memory_limit is None else memory_size(memory_limit)
        with self.origin.blaming("time_limit"):
            self.time_limit = parse_duration(python_scalar(time_limit))
        with self.origin.blaming("proof_time_limit"):
            given = python_scalar(proof_time_limit)
            self.proof_time_limit = None if given is None else parse_duration(given)
        self.grids = self._parse_grids(grid, kind)

    @classmethod
    def from_file(cls, path: Location) -> Self:
        """Read a study file, or a built-in study.

        Parameters
        ----------
        path : str or path
            A TOML file, from which the paths in it are seen, or a name from `sweep studies`.

        Examples
        --------
        >>> sweep.Study.from_file("thesis").family
        'square'
        """
        file = find_study(path)
        keys = read_toml(file)
        study = cls.__new__(cls)
        study.origin = Origin(file, file.absolute().parent)
        cls.__init__(study, **keys)
        return study

    def to_dict(self) -> dict[str, Any]:
        """The keys of a study file, with the grids' ranges written out.

        A function appears by its name. The keys after `exact` appear only where they are set.

        Examples
        --------
        >>> sweep.Study(grid={"clients": range(10, 31, 10)}).to_dict()["grid"]
        [{'clients': [10, 20, 30], 'replicates': 1}]
        """
        optional = {
            "measures": [
                each if isinstance(each, str) else name for name, each in self.measures.items()
            ],
            "paired": list(self.paired),
            "keep_solutions": self.keep_solutions,
            "memory_limit": self.memory_limit,
            "proof": None if self.proof == "auto" else self.proof,
            "read": dict(self.read),
            "depends": list(self.depends),
            "optima_from": list(self.optima_from),
            "checkpoints": list(self.checkpoints),
            "proof_time_limit": self.proof_time_limit,
            "threads": None if self.threads == 1 else self.threads,
            "clock": None if self.clock == "wall" else self.clock,
        }
        return {
            "seed": self.seed,
            "family": self.generator if isinstance(self.generator, str) else self.family,
            "replicates": self.replicates,
            "algorithms": [entry.as_keys() for entry in self.entries],
            "steps": list(self.steps),
            "time_limit": self.time_limit,
            "solver": self.solver,
            "exact": self.exact,
            **{key: value for key, value in optional.items() if value},
            "grid": [grid.as_keys() for grid in self.grids],
        }

    def __setattr__(self, name: str, value: object) -> None:
        if "grids" in vars(self):
            raise AttributeError(f"A study cannot change. Make a new one with the {name} you want.")
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle lacks the newer keys, and has its origin's name as text."""
        vars(self).update(_LATER_KEYS | state)
        file, folder = self.origin
        if isinstance(file, str):
            vars(self)["origin"] = Origin(None if file == "study" else Path(file), folder)

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{key}={value!r}' for key, value in self.to_dict().items())})"

    def _choose_algorithms(self, given: object, has_limit: bool) -> None:
        """A study's files can bring a limit, so `Experiment` may do this again on a copy."""
        vars(self).update(_given_algorithms=given, entries=parse_entries(given, has_limit))
        vars(self).update(algorithms={entry.base: entry.given for entry in self.entries})

    def _parse_grids(self, given: object, family: type[Family]) -> list[Grid]:
        with self.origin.blaming():
            tables = grid_tables(given)
        study_keys = _keys() - {"replicates", *family.parameters()}
        grids = []
        for number, table in enumerate(tables, 1):
            with self.origin.blaming(f"grid {number}"):
                if misplaced := [key for key in table if key in study_keys]:
                    raise InputError(
                        f"{misplaced[0]} is a key of the whole study. Move it above the grids."
                    )
                grids.append(Grid.parse(table, family, self.replicates, self.origin.folder))
        with self.origin.blaming():
            self._check_limits(grids)
        for number, grid in enumerate(grids, 1):
            with self.origin.blaming(f"grid {number}"):
                _ = grid.columns  # checks every point
        return grids

    def _check_limits(self, grids: list[Grid]) -> None:
        """Refuse a study that is too large. This only counts, so it is quick at any size."""
        axes: dict[str, set[object]] = {}
        for grid in grids:
            for name, values in grid.named.items():
                axes.setdefault(name, set()).update(values)
        check_cells(
            {name: len(values) for name, values in axes.items()}
            | {"replicate": max(grid.replicates for grid in grids)}
            | {"algorithm": sum(entry.size for entry in self.entries), "step": len(self.steps)}
        )
        check_count(sum(grid.size for grid in grids), MAX_POINTS, "points")


def _keys() -> set[str]:
    return set(inspect.signature(Study).parameters)


def _unknown(key: str, family: object) -> str:
    if key in (*GRID_KEYS, *FAMILIES.get(str(family), FAMILIES["square"]).parameters()):
        return f"{key} is about the instances. Move it into a grid, under [grid]."
    return f"There is no key {key!r}. {suggestion(key, sorted(_keys()))}"
