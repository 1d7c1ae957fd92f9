"""Few sites among many points, where lists of nearest facilities would be too long to store.

The bound L(α) needs no lists, only each site's reduced cost, which is summed from the coordinates.
So this package raises the bound and finds good solutions without lists, until reduced costs leave
so few sites that the lists and the tree can finish. Start reading at `narrowing`.

- `layout`: the instance as rows and sites, and rows merged into groups.
- `sums`: the compiled sums over pairs.
- `pricing`: the bound, and the sites that it rules out.
- `placing`: solutions.

A *site* is a facility, given as a point. A *row* is one rank of a client, as in the solver's form.
"""
