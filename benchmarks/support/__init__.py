"""What the benchmarks share. Start with `measure`, which has their clocks and checks.

`table` prints the results, and `peers` holds the solvers that ours is compared with. The instances
come from `classes`, `covering_classes` and `pmedian_files`. `whole_numbers` sums a p-median cost or
bound again, with no rounding.
"""
