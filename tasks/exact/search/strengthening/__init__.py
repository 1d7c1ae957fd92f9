"""Slower ways to raise the bound, for a search whose tree does not end soon.

`progress` tells when that is so. `cutting` then adds cuts at the root, and `mip_turns` gives the
MIP solver turns beside the tree.
"""
