"""A file's instance as bytes, which a cube keeps and workers receive.

The bytes are an .npz file, which unlike a pickle is safe to pass around. It holds the arguments of
the instance's constructor, and under prefixes whatever else is known of the file.
"""

import io
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, get_args

import numpy as np

from tasks.formats.distances import Distances, MatrixDistances
from tasks.formats.file_instance import FileInstance
from tasks.instance import Instance, arguments_of, costs_of
from tasks.leasing import LeasingInstance
from tasks.points import PointInstance
from tasks.solution import UnweightedCosts

_OF_THE_FILE = "file_"
"""This marks the further fields of the `FileInstance`. Its `distances` are the name of a class."""
_OF_THE_DISTANCES = "distances_"
"""This marks the fields of that class. A matrix that is the instance's own is not repeated."""
_SIDE_DATA = "data_"
"""This marks the entries of `instance.data`, which an exported instance may have."""
_UNWEIGHTED = "unweighted_"
"""This marks the `UnweightedCosts` of a file that has clients of demand 0."""

_KINDS_OF_DISTANCES = {kind.__name__: kind for kind in get_args(Distances)}


def packed(file: FileInstance) -> bytes:
    facts = file._asdict()
    instance, distances = facts.pop("instance"), facts.pop("distances")
    arrays = arguments_of(instance)
    arrays |= _prefixed(_SIDE_DATA, arrays.pop("data", {}))
    if distances is not None:
        facts["distances"] = type(distances).__name__
        if distances[0] is not arrays.get("service_cost"):
            arrays |= _prefixed(_OF_THE_DISTANCES, distances._asdict())
    if (unweighted := costs_of(instance).unweighted) is not None:
        arrays |= _prefixed(_UNWEIGHTED, unweighted._asdict())
    arrays |= _prefixed(_OF_THE_FILE, facts)
    data = io.BytesIO()
    np.savez(data, **{name: value for name, value in arrays.items() if value is not None})
    return data.getvalue()


@lru_cache(maxsize=1)
def unpacked(data: bytes) -> FileInstance:
    stored = np.load(io.BytesIO(data)).items()
    arrays = {name: array if array.ndim else array.item() for name, array in stored}
    facts, distances, unweighted = (
        _taken(prefix, arrays) for prefix in (_OF_THE_FILE, _OF_THE_DISTANCES, _UNWEIGHTED)
    )
    if side_data := _taken(_SIDE_DATA, arrays):
        arrays["data"] = side_data
    instance = _rebuilt(arrays)
    if unweighted:
        costs_of(instance).unweighted = UnweightedCosts(**unweighted)
    if distances:
        facts["distances"] = _KINDS_OF_DISTANCES[facts["distances"]](**distances)
    elif "distances" in facts:
        facts["distances"] = MatrixDistances(instance.service_cost)
    return FileInstance(instance, **facts)


def _prefixed(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + name: value for name, value in values.items()}


def _taken(prefix: str, values: dict[str, Any]) -> dict[str, Any]:
    """Remove the values whose names have a prefix, and return them without it."""
    names = [name for name in values if name.startswith(prefix)]
    return {name.removeprefix(prefix): values.pop(name) for name in names}


def _rebuilt(arguments: dict[str, Any]) -> Instance:
    """The instance with these arguments. Each kind has an argument that no other has."""
    if "offers" in arguments:
        return LeasingInstance(**arguments)
    if "distance" in arguments:
        return PointInstance(**arguments)
    if "cost" in arguments:
        return Instance.from_pairs(**arguments)
    return Instance(**arguments)
