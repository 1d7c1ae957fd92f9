"""The statistics of `cube.sweep`. Each is a function from `Cells` to a DataFrame.

Start with `summary.py`. `compare` has the paired tests, for which `pairing` matches instances along
an axis. Both use `intervals`. `over_time` follows the answers from checkpoint to checkpoint.
`profile` and `worst` stand alone.
"""
