"""One figure a file. Each returns a Matplotlib figure that says beneath it what it leaves out."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.cells import Cells
from sweep.analysis.figures import (
    along,
    cost_plane,
    error_against_gap,
    errors,
    fractional_share,
    profiles,
    steps,
    time_against_size,
)

P = ParamSpec("P")


def _method(
    draw: Callable[Concatenate[Cells, P], Figure],
) -> "Callable[Concatenate[Figures, P], Figure]":
    @wraps(draw)
    def method(self: "Figures", /, *args: P.args, **kwargs: P.kwargs) -> Figure:
        return draw(Cells(self._cube), *args, **kwargs)

    return method


class Figures:
    """`cube.sweep.plot`. Save a figure with `.savefig("name.png")`, or as .svg or .pdf."""

    def __init__(self, cube: xr.Dataset) -> None:
        self._cube = cube

    errors = _method(errors.errors)
    error_against_gap = _method(error_against_gap.error_against_gap)
    along = _method(along.along)
    fractional_share = _method(fractional_share.fractional_share)
    cost_plane = _method(cost_plane.cost_plane)
    steps = _method(steps.steps)
    time_against_size = _method(time_against_size.time_against_size)
    profiles = _method(profiles.profiles)
