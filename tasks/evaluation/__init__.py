"""The stages of work on one instance, their verification, and the events that report them.

Start reading at `stages`. `solving` takes one instance through them for `tasks.solve`, and
`evaluate` does so for a sweep, in the events of `protocol`. Every answer passes `verify`.
"""
