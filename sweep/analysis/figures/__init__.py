"""The figures of `cube.sweep.plot`. Each is a function from a `Chart` to a Matplotlib figure.

Start with `errors.py`, the simplest, and then `chart.py`. The figures share `canvas` (panels,
legend and note), `sheet` (the Figure itself), `scales`, `style` and `means`.
"""

import inspect
import textwrap
from collections.abc import Callable
from functools import wraps
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.data.cells import Cells
from sweep.analysis.data.repeats import warn_of_missing_repeats
from sweep.analysis.figures import (
    against_parameter,
    along,
    cost_against_time,
    cost_plane,
    error_against_gap,
    errors,
    heat_map,
    over_time,
    profiles,
    time_against_size,
)
from sweep.analysis.figures.chart import OPTIONS, Chart

_RETURNS = "\nReturns\n-------\nmatplotlib.figure.Figure\n"


def _method(draw: Callable[..., Figure]) -> Callable[..., Figure]:
    """Turn a function that draws on a `Chart` into a method of `Figures`.

    The method takes the function's own arguments and the keywords of `Chart`. Its signature and its
    docstring list both.
    """
    _, *shared = inspect.signature(Chart).parameters.values()
    _, *own = inspect.signature(draw).parameters.values()

    @wraps(draw)
    def method(self: "Figures", /, *args: Any, **kwargs: Any) -> Figure:
        options = {each.name: kwargs.pop(each.name) for each in shared if each.name in kwargs}
        chart = Chart(Cells(self._cube), **options)
        warn_of_missing_repeats(chart.cells.cube, chart.configurations)
        return draw(chart, *args, **kwargs)

    first = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    method.__signature__ = inspect.Signature([first, *own, *shared], return_annotation=Figure)  # type: ignore[attr-defined]
    shared_sections = f"{textwrap.dedent(OPTIONS)}{_RETURNS}\nExamples\n"
    method.__doc__ = (inspect.getdoc(draw) or "").replace("\nExamples\n", shared_sections)
    return method


class Figures:
    """The figures of a cube, which is `cube.sweep.plot`.

    Save a figure with `.savefig("name.pdf")`, or as .png or .svg.
    """

    def __init__(self, cube: xr.Dataset) -> None:
        self._cube = cube

    errors = _method(errors.errors)
    error_against_gap = _method(error_against_gap.error_against_gap)
    along = _method(along.along)
    steps = _method(against_parameter.steps)
    against_parameter = _method(against_parameter.against_parameter)
    fractional_share = _method(heat_map.fractional_share)
    heat_map = _method(heat_map.heat_map)
    cost_plane = _method(cost_plane.cost_plane)
    time_against_size = _method(time_against_size.time_against_size)
    cost_against_time = _method(cost_against_time.cost_against_time)
    convergence = _method(over_time.convergence)
    time_to_target = _method(over_time.time_to_target)
    profiles = _method(profiles.profiles)
