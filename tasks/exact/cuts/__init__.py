"""Cuts: inequalities that every solution obeys, and that the LP's solution breaks.

Each says "at least t of the facilities in S are open". That is a client with the requirement t and
the cost 0 on S, so the LP and the tree take it as they take any other client.

Start reading at `separation`, which finds cuts and adds them. `rows` holds the covering rows that
they follow from. `cliques` and `modular` each find one kind of cut, and `rounding` makes a cut from
a sum of rows. The LP's solution only chooses where to look: each cut is derived in whole numbers,
so none rests on a tolerance.

Facilities that are in exactly the same rows are *twins*, and count as one *group*.
"""
