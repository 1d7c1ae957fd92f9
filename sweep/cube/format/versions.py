"""A cube gets the least version of the format that holds it, so that older releases can read it."""

from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import FOREIGN, VARIABLES
from tasks.algorithms.variant import parse_label

FAMILIES_OF_VERSION_1 = ("square", "uniform", "files", "leasing")


def least_version(header: Header, layout: CubeLayout) -> int:
    beyond = (
        layout.family.name not in FAMILIES_OF_VERSION_1,
        any(
            name not in VARIABLES and each.user != FOREIGN
            for name, each in layout.variables.items()
        ),
        any(label != parse_label(label).base for label in layout.algorithms),
        any(revision > 1 for revision in header.revisions.values()),
        header.key("paired") or header.key("keep_solutions"),
    )
    return max(header.format_version, 2 if any(beyond) else 1)
