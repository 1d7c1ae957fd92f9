"""What to run: the keys of a study, checked, and the built-in studies.

Start reading at `study.Study`. It has `grid` parse each grid and `entries` the list of algorithms,
and both have `values` parse lists and ranges. `keys` checks the other keys, and `limits` says how
large a study may be.
"""
