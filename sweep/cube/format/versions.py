"""A cube gets the least version of the format that holds it, so that older releases can read it."""

import io

import numpy as np

from sweep.cube.format.header import Header
from sweep.cube.format.layout import CubeLayout
from sweep.cube.format.variables import FOREIGN, VARIABLES
from tasks.algorithms.variant import parse_label
from tasks.instance import Instance

FAMILIES_OF_VERSION_1 = ("square", "uniform", "files", "leasing")
_FAMILIES_OF_VERSION_2 = (
    *FAMILIES_OF_VERSION_1,
    *("set-system", "graph", "subsets", "parity", "projective", "mixed"),
)
_AXES_OF_VERSION_3 = {"max_open", "failure_probability", "penalty"}
_ARRAYS_OF_VERSION_2 = {
    *("opening_cost", "service_cost", "requirement", "facility_names", "client_names"),
    *("facility_points", "client_points", "geographic", "anchors", "offers", "demand"),
}
"""What a reader of version 2 understands in the stored copy of a file's instance."""


def least_version(header: Header, layout: CubeLayout) -> int:
    """The version for a cube with this header and layout. It is never below the header's."""
    if _needs_version_3(header, layout):
        return 3
    return max(header.format_version, 2 if _needs_version_2(header, layout) else 1)


def version_for_file(packed: bytes) -> int:
    """The least version of a cube that keeps this copy of a file's instance."""
    with np.load(io.BytesIO(packed)) as arrays:
        return 1 if _ARRAYS_OF_VERSION_2.issuperset(arrays.files) else 3


def version_for_instance(instance: Instance) -> int:
    """The least version of a cube that holds results on this instance.

    A reader of version 2 would judge results under a limit, weights or penalties by the guarantees
    of the plain problem. A user's family shows only by what it draws whether it has those.
    """
    return (
        3 if instance._question.fingerprint_parts(instance.facilities, instance.requirement) else 1
    )


def _needs_version_2(header: Header, layout: CubeLayout) -> bool:
    further = layout.variables.keys() - VARIABLES.keys()
    return (
        layout.family.name not in FAMILIES_OF_VERSION_1
        or any(layout.variables[name].measured_by != FOREIGN for name in further)
        or any(label != parse_label(label).base for label in layout.algorithms)
        or any(revision > 1 for revision in header.revisions.values())
        or bool(header.key("paired") or header.key("keep_solutions"))
    )


def _needs_version_3(header: Header, layout: CubeLayout) -> bool:
    if layout.checkpoints:
        return True
    if header.family:  # the parameters of a user's family are its own, whatever their names
        return False
    return (
        layout.family.name not in _FAMILIES_OF_VERSION_2
        or not _AXES_OF_VERSION_3.isdisjoint(layout.axes)
        or (layout.family.name == "files" and "opening_cost" in layout.axes)
    )
