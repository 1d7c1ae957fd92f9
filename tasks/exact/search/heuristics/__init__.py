"""Local searches that find good solutions for the exact search. They prove nothing.

Start reading at `polish`, which decides when to search and where. It runs `tabu` on a problem
without a limit, and `exchanges` on one with a limit. Both read the value of a move from `gains`.
`covers` is a search of its own, for covering problems. `random_numbers` serves all three searches.
"""
