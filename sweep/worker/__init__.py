"""The side of a sweep that runs on the cluster: batches go in, and records come out."""
