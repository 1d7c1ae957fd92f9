"""From a cube to statistics, tables and figures. The public way in is `cube.sweep`.

Each part imports only from those listed after it:

- `opening` and `accessor`: `sweep.open_cube`, and the methods of `cube.sweep`.
- `report`: one HTML page of the tables and figures that fit a cube.
- `figures`: `cube.sweep.plot`. Beside it, `thesis` sets a cube against published tables.
- `tables`: what `sweep show` prints, as text, Markdown or LaTeX.
- `statistics`: means, intervals, paired tests and profiles, as DataFrames.
- `data`: the requested cells of a cube, or of any selection from one, as flat arrays.

Start with `accessor.py`, and follow `summary` to `data/cells.py` and `statistics/summary.py`.
"""
