"""Local searches that find good solutions for the exact search. They prove nothing.

Start reading at `polish`, the step that decides where to search. It runs `tabu` on a problem
without a limit, and `exchanges` on one with a limit. Both read the value of a move from `gains`.
`covers` is a step of its own, for covering problems. `random_numbers` serves all three searches.
"""
