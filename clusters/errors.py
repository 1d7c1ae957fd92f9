"""What can go wrong with a cluster."""

from importlib.util import find_spec


class ClusterError(Exception):
    """A cluster cannot be used as described. The message names the cause and the remedy.

    Examples
    --------
    >>> clusters.check("ftp://head")
    Traceback (most recent call last):
    clusters.errors.ClusterError: The cluster 'ftp://head' is of an unknown kind. Give ...
    """


class SchedulerLost(ClusterError):
    """The scheduler stopped answering, so no more results will come.

    Examples
    --------
    >>> issubclass(clusters.SchedulerLost, clusters.ClusterError)
    True
    """


class WorkersDied(Exception):
    """Every worker that was given a call, with nothing else to do, died before finishing it.

    It is that call's `Outcome.error`, and the pool goes on with the others.

    Examples
    --------
    >>> issubclass(clusters.WorkersDied, clusters.ClusterError)
    False
    """


class WorkerLost(Exception):
    """None of the workers that a call was submitted `on` is usable any more.

    It is that call's `Outcome.error`, and the pool goes on with the others.

    Parameters
    ----------
    died : bool
        Whether the workers have gone. Otherwise one is silent, or was left out.

    Examples
    --------
    >>> clusters.WorkerLost(died=True).died
    True
    """

    def __init__(self, died: bool = False) -> None:
        super().__init__("Its worker died." if died else "Its worker can no longer be used.")
        self.died = died


def require_extra(extra: str, *modules: str) -> None:
    """Stop with the install command unless the `modules` of an optional `extra` are there."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise ClusterError(
            f"This cluster needs {' and '.join(missing)}. "
            f"In the folder of ftfl-sweep's source, run: pip install '.[{extra}]'"
        )
