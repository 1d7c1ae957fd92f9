"""What `sweep solve` shows: the answer as `text`, as `data` (CSV or JSON), and as a `map`.

Start at `view.SolutionView`, from which all three are made.
`watching` runs the solve, and shows its progress. `statistics` is the table of `--verbose`.
"""
