"""Reading a cube, or any selection from one, into the flat arrays that statistics work on.

Start with `cells.py`. Its `reader` goes through the cube in `blocks`, and `dimensions` and
`selection` say what each dimension and variable means. Cells have rows for the `configurations` of
algorithms, and give `samples` of a measure.

The other modules choose `slices`, spread `variants` over dimensions, notice missing `repeats`, make
`tidy` rows, and say how values are shown (`captions`) and how the cube was made
(`provenance`, `workers`).
"""
