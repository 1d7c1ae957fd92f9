"""One writer for each format. Each yields lines lazily, so that no file is ever held whole.

Start reading at `tables` (CSV), the simplest. `models` writes LP and MPS, and `pairs` has what the
writers share.
"""
