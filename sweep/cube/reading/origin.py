"""Where the Dask arrays of a Dataset come from: which chunks are gaps, and whether they solve.

These facts are attached to the layer of the task graph that makes a variable. Every selection and
calculation keeps that layer in its own graph, so the facts stay available as long as they apply.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import xarray as xr

from sweep.cube.format.layout import Key
from sweep.cube.format.variables import Array
from tasks.errors import InputError

if TYPE_CHECKING:
    from dask.highlevelgraph import HighLevelGraph, Layer

_OCCUPIED = "sweep_occupied_chunks"
_CHUNK_READER = "sweep_chunk_reader"


class SolvingLayer:
    """Marks the layer of a task graph whose tasks solve instances, as those of `sweep.lazy` do."""


def plans_queries() -> bool:
    """Whether Dask's setting `array.query-planning` is on. Its arrays then have no layers."""
    import dask.array

    return dask.array.array_expr_enabled()


def refuse_query_planning(what: str) -> None:
    """Raise an error that names the setting if it is on, since `what` would then fail in Dask."""
    if plans_queries():
        raise InputError(
            f"{what} does not work while Dask's setting array.query-planning is on. Set the "
            "environment variable DASK_ARRAY__QUERY_PLANNING=False, or call "
            'dask.config.set({"array.query-planning": False}) before dask.array is imported.'
        )


def note_occupied(cube: xr.Dataset, keys: Iterable[Key]) -> None:
    """Record which chunks of `status` hold any instance. In all others, each variable is blank."""
    status, keys = cube["status"], list(keys)
    for variable in cube.data_vars.values():
        cut = status.ndim
        chunks = variable.chunks or ()
        alike = variable.dims[:cut] == status.dims and chunks[:cut] == status.chunks
        if alike and all(len(lengths) == 1 for lengths in chunks[cut:]):
            rest = (0,) * (variable.ndim - cut)
            _note(variable, _OCCUPIED, [key + rest for key in keys])


def note_chunk_reader(variable: xr.DataArray, read: Callable[[Key], Array]) -> None:
    """Record a faster way than Dask to read one chunk. At the array's edge it may be padded."""
    _note(variable, _CHUNK_READER, read)


def chunk_reader(variable: xr.Variable) -> Callable[[Key], Array] | None:
    """What `note_chunk_reader` recorded, if the variable is still the same array."""
    if not variable.chunks or plans_queries():
        return None
    return _notes(variable.data.dask.layers[variable.data.name]).get(_CHUNK_READER)


def is_solving(cube: xr.Dataset) -> bool:
    """Whether computing some variable would solve instances, as with `sweep.lazy`."""
    arrays = (variable.data for variable in cube.data_vars.values() if variable.chunks)
    graphs = (array.dask for array in arrays if not plans_queries())
    return any(isinstance(each, SolvingLayer) for graph in graphs for each in graph.layers.values())


def occupied_chunks(variable: xr.DataArray) -> list[Key] | None:
    """The chunks that depend on any stored chunk, in order. None if that is not known."""
    if not variable.chunks or plans_queries():
        return None
    from dask.core import flatten, reverse_dict

    array = variable.data
    sources = _noted_sources(array.dask, array.name)
    if sources is None:
        return None
    if array.name in sources:
        return sorted(sources[array.name])
    graph = array.dask.cull(set(flatten(array.__dask_keys__())))
    dependents = reverse_dict(graph.get_all_dependencies())
    reached: set[Any] = {(name, *key) for name, keys in sources.items() for key in keys}
    waiting = list(reached)
    while waiting:
        further = dependents.get(waiting.pop(), set()) - reached
        reached |= further
        waiting += further
    return sorted(task[1:] for task in reached if task[0] == array.name)


def _noted_sources(graph: "HighLevelGraph", name: str) -> dict[str, list[Key]] | None:
    """The occupied chunks of each array that a layer is made of. None if any is not noted."""
    sources, waiting, seen = {}, [name], {name}
    while waiting:
        name = waiting.pop()
        if _OCCUPIED in (notes := _notes(graph.layers[name])):
            sources[name] = notes[_OCCUPIED]
        elif graph.dependencies[name]:
            waiting += graph.dependencies[name] - seen
            seen |= graph.dependencies[name]
        else:
            return None
    return sources


def _note(variable: xr.DataArray, fact: str, value: object) -> None:
    layer = variable.data.dask.layers[variable.data.name]
    layer.collection_annotations = _notes(layer) | {fact: value}


def _notes(layer: "Layer") -> dict[str, Any]:
    return dict(layer.collection_annotations or {})
