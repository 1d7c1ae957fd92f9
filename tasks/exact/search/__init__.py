"""From the relaxation to the proven optimum. docs/internals/proofs.md explains the method.

Start reading at `proof`, which decides which method works next.

What all methods share:

- `incumbent`: the best solution and bound so far. `crossover` mixes a new solution into it.
- `node`: a problem with some facilities decided. `dominance` decides more of them.
- `subproblem`: a node that is searched like a problem of its own.
- `sharing`: counting effort, and sharing it among searches.
- `union_find`: disjoint sets.

The methods:

- `heuristics/`: local searches, which find solutions and prove nothing.
- `tree/`: branch and bound.
- `splitting/`: finding independent parts of a problem, and solving them one by one.
- `strengthening/`: cuts and other slower ways to raise the bound, if the tree does not end soon.
- `projected`: the integer model for the MIP solver.
- `feasibility` and `pricing`: under a limit on open facilities, a first solution and better bounds.

Words that are used throughout:

- A *pair* is a facility and a client that it may serve. *Effort*, or *work*, is the number of pairs
  visited. It takes the place of time, so that a search goes the same way on every machine.
- A *turn* is a short stretch of one method's work. Methods are generators that yield after each
  turn, so that several can alternate in one thread.
- The *cutoff* is the bound at which a node can hold no solution better than the best so far. The
  *gap* is the distance from a bound up to the cutoff.
- A problem is *limited* if only so many facilities, its *budget*, may open.
- α, ρ, λ, μ and the bound L(α) are defined in `tasks.exact.lp.ascent`.
"""
