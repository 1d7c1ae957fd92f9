"""Splitting a problem into independent parts, whose search trees then add up and do not multiply.

Start reading at `parts`, which finds the parts of a node and solves them. The other two make a
problem fall into parts: `separator` finds a few facilities to branch on first, and `regions` leaves
out the clients whose LP solution is whole.
"""
