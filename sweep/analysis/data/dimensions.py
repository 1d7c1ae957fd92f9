"""Which dimensions of a cube tell instances apart, and which tell runs apart."""

import xarray as xr

from sweep.cube.format.variables import AT_CHECKPOINTS

RUN_DIMENSIONS = ("algorithm", "step")


def timed_variables(cube: xr.Dataset) -> list[str]:
    """The variables that have a value at each checkpoint.

    In a cube without checkpoints, a user's measure may have one of their names.
    """
    if "checkpoint" not in cube.coords:
        return []
    present = [name for name in AT_CHECKPOINTS if name in cube.data_vars]
    return [name for name in present if "measured_by" not in cube[name].attrs]


def run_dimensions(cube: xr.Dataset) -> tuple[str, ...]:
    """The dimensions that do not tell instances apart."""
    return (*RUN_DIMENSIONS, "checkpoint") if timed_variables(cube) else RUN_DIMENSIONS


def instance_dimensions(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube["status"].dims if dim not in run_dimensions(cube)]
