"""Choosing values of a cube's axes as a user gives them, in Python or on the command line."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.data.dimensions import run_dimensions
from sweep.analysis.data.selection import instance_axes_of, regular
from sweep.analysis.data.variants import label_columns
from sweep.user_input import Word, choices, expand_range, plain
from sweep.wording import spell
from tasks.errors import InputError, suggestion


def sliced(cube: xr.Dataset, given: Mapping[str, Sequence[Word]]) -> xr.Dataset:
    """The cells at some values of axes, or of parameters. An algorithm without one is kept."""
    for name, words in given.items():
        cube = regular(cube)
        axes = instance_axes_of(cube)
        for dim in run_dimensions(cube):
            if dim != "algorithm" and dim in cube.coords:
                axes[dim] = cube[dim].variable
        labels = np.ravel(cube["algorithm"]).tolist() if "algorithm" in cube.coords else []
        parameters = {k: xr.Variable("algorithm", v) for k, v in label_columns(labels).items()}
        if (axis := (parameters | axes).get(name)) is None:
            raise InputError(
                f"The cube has no axis {name!r}. {suggestion(name, axes | parameters)}"
            )
        values = np.ravel(axis.values).tolist()
        known = {spell(plain(value, ())) for value in values}
        parts = [part for word in words for part in _parts(word, known)]
        wanted = [each for part in parts for each in expand_range(name, part, values)]
        kept = np.isin(np.arange(len(values)), positions(name, values, wanted))
        if name not in axes:
            kept |= [plain(value, ()) is None for value in values]
        if axis.ndim > 1:
            cube = cube.where(xr.DataArray(kept.reshape(axis.shape), dims=axis.dims))
        elif axis.ndim == 1:
            cube = cube.isel({axis.dims[0]: np.flatnonzero(kept)}, missing_dims="ignore")
    return cube


def _parts(word: Word, known: set[str]) -> list[Word]:
    """Commas separate values, unless they are part of one."""
    parts = [word] if word in known else word.split(",")
    return [Word("nan" if part == "unset" and part not in known else part) for part in parts]


def positions(axis: str, values: Sequence[Any], wanted: Any) -> list[int]:
    """Where one value, or each of a list, lies among the values of an axis."""
    texts = [spell(plain(value, ())) for value in values]
    found = []
    for each in [wanted] if np.ndim(wanted) == 0 else wanted:
        if (text := spell(plain(each, values))) not in texts:
            known = {axis: list(dict(zip(texts, values, strict=True)).values())}
            raise InputError(f"There is no {axis} = {each}. {choices(known)}")
        found += [place for place, other in enumerate(texts) if other == text]
    return found
