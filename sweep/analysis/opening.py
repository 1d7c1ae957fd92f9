"""`sweep.open_cube`."""

import xarray as xr

import sweep.analysis.accessor  # noqa: F401  (registers Dataset.sweep)
from sweep.cube.reading.reader import read_dataset
from sweep.paths import Location


def open_cube(path: Location) -> xr.Dataset:
    """Open a cube, finished or not, or any selection saved from one.

    Variables are read when they are used. The Dataset does not follow a running sweep: open it
    again for each look.

    Parameters
    ----------
    path : str or path
        A Zarr folder, a zip of one, or a NetCDF file; or the URL of any of these, with a protocol
        that fsspec knows, such as "https://…" or "s3://…".

    Returns
    -------
    xarray.Dataset
        With statistics and figures under `.sweep`.

    Examples
    --------
    >>> cube = sweep.open_cube("out.zarr")
    >>> cube.clients.values.tolist()
    [20, 40]
    """
    return read_dataset(path)
