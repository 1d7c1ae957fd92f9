"""The steps and data structures from which the built-in algorithms are made.

Start with an algorithm in the package above, and come here for the step that it calls.

- `reduction`: any instance as plain ranked lists, and the way back.
- `partial`: a solution in the making.
- `augmentation`: opening further facilities greedily.
- `dual_ascent` and `conflicts`: the two halves of a round of Jain and Vazirani.
- `descent`: local search by the best of all moves, on plain lists.
- `swap_search`: local search for the whole model, with `swap_moves` and `nearest_open` below it.
- `tournament`: priority queues.
"""
