"""The steps and data structures from which the built-in algorithms are made.

Start with an algorithm in the package above, and come here for the step that it calls.

- `partial`: a solution in the making.
- `augmentation`: opening further facilities greedily.
- `dual_ascent` and `conflicts`: the two halves of a round of Jain and Vazirani.
- `descent`: local search by the best of all moves.
- `columns` and `tournament`: the pairs by facility, and a priority queue.
"""
