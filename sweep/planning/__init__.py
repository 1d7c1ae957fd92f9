"""What a cube lacks of a study, and how long that will take. It reads, and never writes.

Start reading at `experiment.Experiment`, which loads a study's code and files, and then
`plan.Plan`, which compares it with a cube. `fit` refuses a study that does not belong in that cube,
`requested` finds the study's cells there, and `parts` divides them among several drivers.
`depends` hashes the files that the user's code needs, and `estimate` times a few instances for
`--dry-run`.
"""
