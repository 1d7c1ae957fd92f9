"""Families of instances: each turns a point of a grid and a seed into an instance.

Start at `family.Family`, and then `uniform`, the shortest of them. `mixed.KINDS` lists those that
draw their own instances. `files` holds users' files, and `own` a user's function.
"""

from tasks.families.family import Family
from tasks.families.files import Files
from tasks.families.mixed import KINDS, Mixed

__all__ = ["FAMILIES", "Family"]

FAMILIES: dict[str, type[Family]] = KINDS | {Mixed.name: Mixed, Files.name: Files}
