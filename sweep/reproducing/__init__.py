"""Recovering an instance, a solution or a run from a cube.

Start reading at `stored.StoredInstance`, which finds an instance by its coordinates. Then
`instances` draws it again, `runs` repeats a run on it, and `solutions` reads a kept solution.
`code` takes the user's functions from a study, since a cube never runs code.
"""
