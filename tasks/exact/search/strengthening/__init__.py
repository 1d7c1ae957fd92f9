"""Slower ways to raise the bound, for a search whose plain tree does not end soon.

Start reading at `escalation`, which tries them in this order: `cutting` adds cuts at the root,
`counting` branches on a number of open facilities, and `mip_turns` gives the MIP solver turns
beside the tree. Meanwhile it lets `heuristics.covers` look for better solutions.
"""
