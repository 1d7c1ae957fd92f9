"""Cubes made in memory, with the layout of docs/reference/cube.md."""

import json

import numpy as np
import xarray as xr

import sweep.analysis.accessor  # noqa: F401
from sweep.cube.format.variables import VARIABLES
from tasks.evaluation.protocol import Status

OF_RUNS = [name for name, variable in VARIABLES.items() if variable.per_run]
OF_INSTANCES = [name for name in VARIABLES if name not in OF_RUNS]
STEPPED = ("jv", "jv-2013", "ssjv")


def make_cube(axes=None, replicates=5, algorithms=("jv", "ss"), steps=(1.0,), seed=0, **study):
    """A finished cube of random results. Every optimum is 100, and every LP takes 1 s."""
    rng = np.random.default_rng(seed)
    coords = {**(axes or {}), "replicate": np.arange(replicates)}
    dims, shape = tuple(coords), tuple(len(values) for values in coords.values())
    fractional = rng.integers(0, 2, shape).astype(float)
    gap = 1 + fractional * rng.random(shape) / 100
    instances = {name: 1 + rng.random(shape) for name in OF_INSTANCES} | {
        name: np.full(shape, 100.0) for name in ("optimum", "lower_bound", "best_cost")
    }
    instances |= {
        "status": np.full(shape, Status.DONE, np.int8),
        "fractional": fractional,
        "integrality_gap": gap,
        "lp_bound": 100 / gap,
        "lp_seconds": np.ones(shape),
        "distinct_x": 2 + fractional,
        "fingerprint": rng.integers(0, 2**48, shape).astype(float),
    }
    stepped = np.isin(algorithms, STEPPED)
    error, seconds = rng.random((2, *shape, len(algorithms), len(steps))) / 10
    for values in (error, seconds):
        values[..., ~stepped, :] = values[..., ~stepped, :1]
    runs = {name: np.ones(error.shape) for name in OF_RUNS} | {
        "run_status": np.full(error.shape, Status.DONE, np.int8),
        "cost": 100 * (1 + error),
        "error": error,
        "error_bound": error.copy(),
        "seconds": seconds,
    }
    coords |= {
        "algorithm": np.array(algorithms, object),
        "step": np.array(steps, float),
        "uses_step": ("algorithm", stepped),
        "uses_relaxation": ("algorithm", ~np.isin(algorithms, ("jv", "jv-2013"))),
    }
    variables = {name: (dims, values) for name, values in instances.items()}
    variables |= {name: ((*dims, "algorithm", "step"), values) for name, values in runs.items()}
    return xr.Dataset(variables, coords, {"study": json.dumps({"family": "square"} | study)})


def on_paper(**errors):
    """A one-point cube with these errors, by algorithm."""
    values = np.array(list(errors.values()), float).T[..., None]
    cube = make_cube(replicates=len(values), algorithms=tuple(errors))
    cube["error"][:] = cube["error_bound"][:] = values
    cube["cost"][:] = 100 * (1 + values)
    return cube


def varied_cube(axes=None, replicates=4, **study):
    """`ss`, and greedy at restarts 2 and 10 with two repeats. With the measures of a user."""
    labels = [f"greedy(restarts={n}){mark}" for n in (2, 10) for mark in ("", "#1")]
    cube = make_cube(axes, replicates, [*labels, "ss"], **study)
    parts = {"base": ["greedy"] * 4 + ["ss"], "repeat": [0, 1, 0, 1, 0]}
    parts["restarts"] = [2, 2, 10, 10, np.nan]
    cube = cube.assign_coords({name: ("algorithm", values) for name, values in parts.items()})
    cube["density"] = cube.mean_service_cost.assign_attrs(long_name="density", measure="instance")
    moves = (100 * cube.seconds).where(cube.base == "greedy")
    return cube.assign(moves=moves.assign_attrs(long_name="moves", measure="run"))


def erase(cube, status, **where):
    """Gives a status, and no values, to the runs of `algorithm` or else to whole instances."""
    for name in OF_RUNS if "algorithm" in where else cube.data_vars:
        cube[name].loc[where] = status if name.endswith("status") else np.nan
    return cube


def unprove(cube, status=Status.TIME_LIMIT, **where):
    """Takes the optimum from instances, and leaves their bounds and runs."""
    cube["status"].loc[where] = status
    for name in ("optimum", "integrality_gap", "error"):
        cube[name].loc[where] = np.nan
    return cube


def rough_cube():
    """Joined grids, a text axis, an unset parameter, two steps, and every kind of missing value."""
    axes = {"clients": [10, 20], "side": [5.0, np.nan], "geometry": ["euclidean", "redrawn"]}
    cube = make_cube(axes, 4, ("jv", "mine", "ss"), (0.5, 1.0))
    erase(cube, Status.NOT_REQUESTED, clients=20, side=5.0)
    erase(cube, Status.PENDING, clients=10, replicate=3)
    erase(cube, Status.FAILED, clients=10, replicate=0, algorithm="mine")
    erase(cube, Status.TIME_LIMIT, clients=10, replicate=1, algorithm="jv", step=0.5)
    return unprove(cube, clients=10, replicate=2, geometry="redrawn")
