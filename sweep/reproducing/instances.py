"""`sweep.load_instance`."""

import math
from typing import Any

from sweep.cube.storage.notes import content_file
from sweep.cube.writing.writer import redrawn_differently
from sweep.reproducing.code import GivenStudy, supplied
from sweep.reproducing.place import Cube, Place
from sweep.wording import hash_order_advice
from tasks.errors import InputError
from tasks.families.files import Content, Files, unpack
from tasks.families.own import Own
from tasks.families.seeding import globals_restored
from tasks.instance import Instance


def load_instance(path: Cube, /, *, study: GivenStudy = None, **coordinates: Any) -> Instance:
    """The instance at some coordinates of a cube, drawn again and checked by its fingerprint.

    Parameters
    ----------
    path : str, path or xarray.Dataset
        The cube, or a selection from it.
    study : Study, str or path, optional
        Supplies the code of a family of your own.
    **coordinates
        A value for each axis that has several. Those of algorithms and steps are ignored.

    Examples
    --------
    >>> sweep.load_instance("out.zarr", clients=20, facilities=10, cost_ratio=4, replicate=3)
    <Instance: 10 facilities, 20 clients>
    """
    return redraw(Place(path, coordinates), study)


def redraw(place: Place, study: GivenStudy) -> Instance:
    family = place.family
    if isinstance(family, Files):
        name = content_file(place.header.files[family.file])
        if (data := place.note(name)) is None:
            raise InputError(
                f"The copy of {family.file}, notes/{name}, is missing. Use the cube that the sweep "
                "wrote, or run the study again to restore it."
            )
        family = family.holding(Content.of(unpack(data)))
    elif isinstance(family, Own):
        family = family.holding(supplied(family.name, study, place))
    with globals_restored():
        instance, _ = family.drawn(place.seed)
    stored = place.value("fingerprint")
    if not math.isnan(stored) and stored != instance.fingerprint:
        error = redrawn_differently(place.header, place.source or "the cube")
        raise InputError(f"{error}{hash_order_advice() * isinstance(family, Own)}")
    return instance
