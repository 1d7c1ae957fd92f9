"""What the machine offers a solve: the limits of its `cgroups`, and `threads`."""
