"""Reading a cube, or any selection from one, into the flat arrays that statistics work on.

Start with `cells.py`. It reads the cube in `blocks`, asks `selection` what each dimension and
variable means, has a row for each of the `configurations` of algorithms, and gives `samples`.
The other modules choose `slices`, spread `variants` over dimensions, make `tidy` rows, and say
how values are shown (`captions`) and how the cube was made (`provenance`).
"""
