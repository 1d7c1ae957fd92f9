"""The search for a small instance on which an algorithm does worst: `sweep worst-case`.

Start at `running.worst_case`. On the driver, `search` sends short rounds of annealing to the
workers, and `finish` has the best finding simplified and verified.

On a worker, `work` does each piece of work in a subprocess: `anneal` (with `moves`, `certificate`
and `factor_revealing`), `simplify` or `check`. All of them rate a `candidate` through the `judge`,
and report through the `monitor`.
"""
