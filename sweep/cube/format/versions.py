"""A cube gets the least version of the format that holds it, so that older releases can read it."""

from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import FOREIGN, VARIABLES
from tasks.algorithms.variant import parse_label

FAMILIES_OF_VERSION_1 = ("square", "uniform", "files", "leasing")


def least_version(header: Header, layout: CubeLayout) -> int:
    """The version for a cube with this header and layout. It is never below the header's."""
    if _needs_version_3(header, layout):
        return 3
    return max(header.format_version, 2 if _needs_version_2(header, layout) else 1)


def _needs_version_2(header: Header, layout: CubeLayout) -> bool:
    further = layout.variables.keys() - VARIABLES.keys()
    return (
        layout.family.name not in FAMILIES_OF_VERSION_1
        or any(layout.variables[name].user != FOREIGN for name in further)
        or any(label != parse_label(label).base for label in layout.algorithms)
        or any(revision > 1 for revision in header.revisions.values())
        or bool(header.key("paired") or header.key("keep_solutions"))
    )


def _needs_version_3(header: Header, layout: CubeLayout) -> bool:
    return bool(layout.checkpoints)
