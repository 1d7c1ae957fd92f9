"""Getting an instance, a solution or a run of a cube back.

Start reading at `stored.StoredInstance`, which finds an instance by its coordinates. Then
`instances` draws it again, `runs` makes a run on it again, and `solutions` reads a kept solution.
`code` takes the user's functions from a study, since a cube never runs code.
"""
