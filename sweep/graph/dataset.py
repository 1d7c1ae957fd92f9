"""`sweep.lazy`."""

from collections.abc import Iterable
from dataclasses import replace

import xarray as xr

import sweep.analysis.accessor  # noqa: F401  (registers Dataset.sweep)
from sweep.cube.format.coordinates import all_coordinates
from sweep.cube.reading.origin import refuse_query_planning
from sweep.cube.reading.reader import with_plain_text
from sweep.graph.arrays import StudyArray
from sweep.graph.subgrid import StudyTasks
from sweep.graph.variables import layout_with_measures
from sweep.history import instant_entry
from sweep.paths import Location
from sweep.planning.experiment import Experiment
from sweep.study.study import Study


def lazy(study: Study | Location, measures: Iterable[str] = ()) -> xr.Dataset:
    """The cube of a study as Dask arrays. Nothing runs until it is computed, and nothing is stored.

    A selection solves only the instances that it holds, and variables that are computed together
    share those solves. The values are those of `sweep.run`. Each `compute` solves anew, so keep
    its result. To keep results on disk and resume after a stop, use `sweep.run`.

    Parameters
    ----------
    study : Study, str or path
        A study, a study file, or the name of a built-in study.
    measures : list of str
        The measures of your family, algorithms and measuring functions to have as variables.
        They must be named here, since your code gives their names only when it runs.

    Returns
    -------
    xarray.Dataset
        With the coordinates and variables of a cube, and with `.sweep`.

    Examples
    --------
    >>> study = sweep.Study(grid={"clients": [10, 20]}, algorithms=["ss", "rr"], replicates=1000)
    >>> error = sweep.lazy(study).error.sel(clients=10, replicate=[0, 1, 2])
    >>> error.compute().shape  # which solves three instances
    (3, 2, 1)
    """
    refuse_query_planning("sweep.lazy")
    experiment = Experiment(study if isinstance(study, Study) else Study.from_file(study))
    layout = layout_with_measures(experiment, measures)
    study_tasks = StudyTasks(experiment, layout)
    variables = {
        name: (layout.dimensions(name), StudyArray.whole(study_tasks, name), variable.attributes)
        for name, variable in layout.variables.items()
    }
    entry = instant_entry(experiment.study.to_dict(), lazy=True)
    if file := experiment.study.origin.file:
        entry["file"] = str(file)
    header = replace(experiment.header(None), history=[entry])
    coordinates = {name: tuple(each) for name, each in all_coordinates(layout).items()}
    return with_plain_text(xr.Dataset(variables, coordinates, header.attributes()))
