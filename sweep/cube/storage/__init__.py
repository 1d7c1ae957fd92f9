"""A cube's folder, read and written a block of instances at a time.

Start with `store.py`. `chunks.py` packs one variable of a block into a file, `block.py` holds a
block in memory, and `notes.py` keeps what is not an array. `reshaping.py` builds a cube of another
shape from a stored one, `foreign.py` takes along what other programs have added, and
`checkpoints.py` says whether the cube can gain checkpoints.
"""
