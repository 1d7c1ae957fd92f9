"""A study as a Dask task graph, behind `sweep.lazy`.

Start reading at `dataset.lazy`. It lists the cube's `variables`, and makes one of the `arrays` for
each. An array covers a `subgrid` of the study, which says which tasks solve its instances and
which chunks their results go to. `solving` holds what those tasks run on a worker, and `layers`
puts off making them until Dask asks.
"""
