"""What a cube consists of.

Start with `variables.py`, which lists what is stored, and `layout.py`, which gives the dimensions
and divides them into blocks. `header.py` has the attributes, and `coordinates.py` the coordinates
beside `algorithm`. `schema.py` turns a layout into Zarr arrays and back.
"""
