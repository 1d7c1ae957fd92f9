"""From the relaxation to the proven optimum. docs/internals/proofs.md explains the method.

Start reading at `schedule`, which lists the steps and decides which one works next. `proof` runs
that schedule for a whole solve, and keeps its statistics.

What all steps share:

- `step`: what a step is, and the context in which it works.
- `incumbent`: the best solution and bound so far. `crossover` mixes a new solution into it.
- `dominance`: decides more facilities of a `Node`, which is a problem with some decided.
- `solved_parts`: the optima of parts, which recur all over a tree.
- `union_find`: disjoint sets.

The steps and their methods:

- `heuristics/`: local searches, which find solutions and prove nothing.
- `frontier`: the open work of branch and bound, as nodes in a `tree/` and nodes that have split.
- `splitting/`: finding independent parts of a problem, and solving them one by one.
- `strengthening/`: cuts and the MIP solver, if the tree does not end soon. After cuts, the search
  goes on in a `subproblem`. The MIP solver works on the `projected` model.
- `feasibility` and `pricing`: under a limit on open facilities, a first solution and better bounds.
- `counting`: a last rounding of a bound that has proven nothing.

Words that are used throughout:

- A *pair* is a facility and a client that it may serve. *Effort*, or *work*, is the number of pairs
  visited. It takes the place of time, so that a search goes the same way on every machine. Of
  threads that work side by side, the busiest one counts.
- A *turn* is a short stretch of one step's work.
- The *cutoff* is the bound at which a node can hold no solution better than the best so far. The
  *gap* is the distance from a bound up to the cutoff.
- A problem is *limited* if only a given number of facilities, its *budget*, may open.
- α, ρ, λ, μ and the bound L(α) are defined in `tasks.exact.lp.ascent`.
"""
