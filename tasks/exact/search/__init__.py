"""From the relaxation to the proven optimum: local search, and branch and bound.

Start reading at `proof`, which decides what gets the next turn. `incumbent` holds the best solution
and bound, `tree` branches, and `polish` searches locally. `node` and `dominance` make a node
smaller, and `parts`, `separator` and `regions` split it. `stronger` is for a tree that stalls.
"""
