"""`sweep.load_instance`."""

import math
from typing import Any

from sweep.cube.storage.notes import content_file
from sweep.cube.writing.writer import redrawn_differently
from sweep.planning.files import read_content
from sweep.reproducing.code import GivenStudy, supplied
from sweep.reproducing.stored import Cube, StoredInstance
from sweep.study.study import Study
from sweep.wording import hash_order_advice
from tasks.errors import InputError
from tasks.families import Family
from tasks.families.files import Content, Files
from tasks.families.own import Own
from tasks.families.seeding import globals_restored
from tasks.instance import Instance


class NotTheStoredInstance(InputError):
    """An instance that is drawn again has another fingerprint than the cube holds."""


def load_instance(path: Cube, /, *, study: GivenStudy = None, **coordinates: Any) -> Instance:
    """The instance at some coordinates of a cube, drawn again and checked by its fingerprint.

    Parameters
    ----------
    path : str, path or xarray.Dataset
        The cube, or a selection from it.
    study : Study, str or path, optional
        Supplies the code of a family of your own, or a file of which the cube has no copy.
    **coordinates
        A value for each axis that has several. Those of algorithms and steps are ignored.

    Examples
    --------
    >>> sweep.load_instance("out.zarr", clients=20, facilities=10, cost_ratio=4, replicate=3)
    <Instance: 10 facilities, 20 clients>
    """
    stored = StoredInstance(path, coordinates)
    return redraw(stored, drawable_family(stored, study))


def drawable_family(stored: StoredInstance, study: GivenStudy) -> Family:
    """The instance's family, with the file or the user's function that it needs to draw."""
    family = stored.family
    if isinstance(family, Own):
        return family.holding(supplied(family.name, study, stored))
    if isinstance(family, Files):
        name = content_file(stored.header.files[family.file])
        if (data := stored.note(name)) is not None:
            return family.holding(Content.stored(data))
        if study is None:
            raise InputError(
                f"The copy of {family.file}, notes/{name}, is missing. Use the cube that the sweep "
                "wrote, or give the study that names the file: --study FILE, or in Python study=."
            )
        study = study if isinstance(study, Study) else Study.from_file(study)
        return family.holding(read_content(study, family.file))
    return family


def redraw(stored: StoredInstance, family: Family) -> Instance:
    """Raises what the family raises, or `NotTheStoredInstance`."""
    with globals_restored():
        instance, _ = family.drawn(stored.seed)
    fingerprint = stored.value("fingerprint")
    if not math.isnan(fingerprint) and fingerprint != instance.fingerprint:
        message = str(redrawn_differently(stored.header, stored.source or "the cube"))
        if isinstance(family, Own):
            message += hash_order_advice()
        raise NotTheStoredInstance(message)
    return instance
