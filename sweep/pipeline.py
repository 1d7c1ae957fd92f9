"""`sweep.run`: the whole pipeline, from a study to an open cube."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sweep.driver.running import ClusterChoice, complete
from sweep.paths import Location
from sweep.planning.parts import Part
from sweep.planning.where import Where
from sweep.study.study import Study
from sweep.wording import notify

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    study: Study | Location,
    path: Location,
    *,
    client: "Client | None" = None,
    cluster: str | None = None,
    workers: int | None = None,
    wait_for_scheduler: float | str = "5m",
    retry: bool = False,
    redo: Iterable[str] = (),
    keep_as: str | Iterable[str] | None = None,
    progress: bool = True,
    part: tuple[int, int] | None = None,
    where: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Compute whatever a cube lacks of a study, and return the cube.

    Failures raise nothing: see `status` and `run_status` in the cube, or `sweep status`.

    Parameters
    ----------
    study : Study, str or path
        A study, a study file, or the name of a built-in study.
    path : str or path
        The cube's folder. It is created, resumed or extended.
    client : distributed.Client, optional
        Any Dask client to run on. It stays open.
    cluster : str, optional
        As after `--cluster`: an address, ssh://host1,host2, a scheduler file or a cluster.toml.
    workers : int, optional
        Solver processes, here or on each SSH host. By default there is one for each core.
    wait_for_scheduler : float or str
        How long to wait for a lost scheduler, in seconds or with a unit. With 0, not at all.
    retry : bool
        Whether to run failed and timed-out cells again.
    redo : list of str
        Algorithms, measures or a family of yours, whose results are to be replaced. With "optimum",
        each instance is solved again, and those whose stored optimum is false are corrected.
    keep_as : str or list of str, optional
        For each algorithm under `redo`, a new name under which its stored results stay.
    progress : bool
        Whether to show progress.
    part : (int, int), optional
        `(3, 16)` runs the third of 16 disjoint shares of the study. `sweep.merge` joins them.
    where : dict, optional
        Only the instances at these coordinates, such as ``{"clients": [50, 100], "replicate": 3}``.

    Examples
    --------
    >>> study = sweep.Study(grid={"clients": [10, 20]}, algorithms=["ss", "rr"], replicates=3)
    >>> sweep.run(study, "small.zarr", workers=1, progress=False).error.shape
    (2, 3, 2, 1)
    """
    study = study if isinstance(study, Study) else Study.from_file(study)
    only = None if where is None else Where(where)
    choice = ClusterChoice(client, cluster, workers, wait_for_scheduler)
    parsed = None if part is None else Part.parse(part)
    summary = complete(
        study,
        path,
        choice,
        retry=retry,
        redo=redo,
        progress=progress,
        part=parsed,
        only=only,
        keep_as=() if keep_as is None else keep_as,
    )
    if progress and summary.counts.failures:
        notify(f"Some cells failed. To see why: sweep status {path}")

    from sweep.analysis.opening import open_cube

    return open_cube(path)
