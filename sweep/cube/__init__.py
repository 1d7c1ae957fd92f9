"""The cube of results on disk, whose format docs/reference/cube.md specifies.

Each part imports only from those listed after it:

- `reading`: a cube as an xarray Dataset, as counts of statuses, or as files to copy.
- `writing`: the results that workers return, and the one writer that puts them into a cube.
- `storage`: a cube's Zarr arrays and notes, a block of instances at a time.
- `format`: which dimensions, variables and attributes a cube has.
- `locations` and `pinned`: the Zarr stores that a cube is read through. A pickle of an open cube
  names these two modules, so they must keep their paths.
- `disk`: locks, and writes that survive a power cut.

Start with `format/variables.py` and `format/layout.py`, and then read `storage/store.py`.
"""
