"""The statistics of `cube.sweep`. Each is a function from `Cells` to a DataFrame.

Start with `summary.py`. `compare` has the paired tests, for which `pairing` matches instances along
an axis. Both use `intervals`, and `rows` names and indexes their rows. `over_time` follows the
answers from checkpoint to checkpoint. `per_instance`, `profile` and `worst` stand alone.
"""
