"""Stronger and slower methods, for a search whose plain tree does not end soon.

Start reading at `escalation`, which tries them in this order: `cutting` adds cuts at the root,
`counting` branches on a number of open facilities, and `mip_turns` gives the MIP solver turns
beside the tree. Meanwhile `weighting` looks for better solutions of a covering problem.
"""
