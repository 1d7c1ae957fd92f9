"""The layers of a study's Dask graph."""

from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

from dask.base import clone_key
from dask.graph_manipulation import chunks
from dask.highlevelgraph import Layer, MaterializedLayer
from dask.task_spec import Task, TaskRef

from sweep.cube.reading.origin import SolvingLayer


class DeferredLayer(SolvingLayer, MaterializedLayer):
    """A layer of a Dask graph whose tasks are made only when Dask first looks at them."""

    def __init__(
        self, make_tasks: Callable[[], dict[Any, Task]], annotations: Mapping[str, Any] | None
    ) -> None:
        Layer.__init__(self)
        self.annotations = annotations or None
        self._make_tasks = make_tasks

    @cached_property
    def mapping(self) -> dict[Any, Task]:  # type: ignore[override]
        return self._make_tasks()

    def clone(self, keys: set[Any], seed: Hashable, bind_to: Any = None) -> tuple[Layer, bool]:
        """The same tasks under new keys, for `clone` and `bind` of `dask.graph_manipulation`.

        Dask's own method renames the dependencies of tuples, but not those of `Task` objects.
        """
        tasks, is_bound = {}, False
        for key, task in self.mapping.items():
            if key not in keys:
                tasks[key] = task
                continue
            new_key = clone_key(key, seed)
            renamed = {each: clone_key(each, seed) for each in task.dependencies & keys}
            tasks[new_key] = task.substitute(renamed, key=new_key)
            if bind_to is not None and not renamed:
                tasks[new_key] = Task(new_key, chunks.bind, tasks[new_key], TaskRef(bind_to))
                is_bound = True
        return DeferredLayer(tasks.copy, self.annotations), is_bound

    def __reduce__(self) -> tuple[Any, ...]:
        """It travels as one of Dask's own layers, since a scheduler may lack this package."""
        return MaterializedLayer, (self.mapping, self.annotations, self.collection_annotations)
