"""Branch and bound on the facilities.

Start reading at `tree`, the class that the rest of the search uses. It runs the compiled loop in
`branching`, which takes nodes from the heap in `open_nodes` and gets their bounds from `bounding`.
`rounds` deals the nodes out to several threads.
"""
