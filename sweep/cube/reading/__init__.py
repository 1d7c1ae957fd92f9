"""Reading a whole cube.

Start with `reader.py`, which opens it as an xarray Dataset. `statuses.py` counts what is finished
and lists what failed, and `copying.py` copies the cube into a zip or another Zarr store.
`origin.py` tells, of a Dataset of Dask arrays, where its gaps are and whether computing it solves.
`netcdf.py` writes it as a NetCDF file.
"""
