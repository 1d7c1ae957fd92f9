"""`sweep.worst_case`: search on the workers, then simplify and verify on this machine."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import clusters
from sweep import provenance
from sweep.adversary.candidate import SearchSpace
from sweep.adversary.finish import Finisher
from sweep.adversary.monitor import SearchSettings
from sweep.adversary.result import WorstCase
from sweep.adversary.search import WorkLedger, WorstCaseSearch
from sweep.adversary.target import SearchTarget
from sweep.interrupts import interruptible
from sweep.paths import Location, at_home
from sweep.status_line import StatusLine, status_line
from sweep.user_code import Given
from sweep.wording import counted
from sweep.worker.solver import warm
from tasks.algorithms import check_keeps_to_a_limit
from tasks.duration import parse_duration
from tasks.errors import InputError
from tasks.formats.writing import write_instance
from tasks.parameter import Parameter

if TYPE_CHECKING:
    from distributed import Client

SUFFIXES = (".csv", ".dat")
_COUNT = Parameter(int, None, "", least=1, most=100)
_SEED = Parameter(int, 0, "")
_DEFAULT_MAX_REQUIREMENT = 3
_SIMPLIFYING_SHARE = 0.1
_SIMPLIFYING_SECONDS = (1.5, 60.0)
"""The least and the most time for simplifying. It never gets over half of the time limit."""


def worst_case(
    algorithm: Given | Mapping[str, Any],
    *,
    facilities: int = 7,
    clients: int = 7,
    max_requirement: int | None = None,
    max_open: int | None = None,
    time_limit: float | str = 60,
    output: Location | None = None,
    step: float | None = None,
    metric: bool = True,
    seed: int = 0,
    client: "Client | None" = None,
    cluster: str | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> WorstCase:
    """Search for a small instance on which an algorithm does worst against the optimum.

    The search starts from random instances. Its best finding is then shrunk and rounded, written,
    and verified from the file. Runs that raise, hang or crash are counted and skipped. Ctrl-C
    ends the search early, and the best instance is still returned, with `interrupted` set.

    Parameters
    ----------
    algorithm
        A built-in label such as "ss" or "local(effort=2)", "file.py:function", a function, a table
        as in a study, or "gap" for the integrality gap.
    facilities, clients
        The size to search at, each up to 100. The result may be smaller.
    max_requirement
        The most facilities that a client may need. By default 3, or `max_open` if that is less.
    max_open
        Searches fault-tolerant k-median: at most this many facilities open, and no opening costs.
    time_limit
        In seconds, or text such as "10m". Starting up and compiling are not counted.
    output
        A .csv or .dat file for the instance. During the search it holds the best so far.
    step
        The dual step of an algorithm that has one; 1 by default.
    metric
        Whether the service costs must satisfy the triangle inequality.
    seed
        Seeds the random choices. How far the search gets in its time varies from run to run.
    client
        A Dask client to search on, which stays open.
    cluster
        Without a client, a cluster to start or join, as after `--cluster`.
    workers
        The number of processes, here or on each SSH host. By default one for each core.
    progress
        Whether to show progress on stderr.

    Returns
    -------
    WorstCase
        With the `ratio`, the `instance`, the algorithm's `answer` and the `optimum`. For a
        randomised algorithm, the ratio is that of its mean cost, within ± `margin`.

    Examples
    --------
    >>> found = sweep.worst_case("ss", facilities=4, clients=4, time_limit=1, progress=False)
    >>> found.ratio == tasks.solve(found.instance, algorithm="ss").cost / found.optimum.cost
    True
    """
    space = _space(facilities, clients, max_requirement, max_open, metric)
    seconds, path = parse_duration(time_limit), _destination(output)
    if client is None:
        clusters.check(cluster, workers)
    elif cluster is not None or workers is not None:
        raise InputError("Give a client, or cluster and workers to start one, but not both.")
    target = SearchTarget.of(algorithm, step)
    if space.max_open is not None:
        check_keeps_to_a_limit(target.run.base)
    seeds = (int(_SEED.coerce("seed", seed)),)
    ledger = WorkLedger(SearchSettings(target, space, seeds, seconds=0))
    least, most = _SIMPLIFYING_SECONDS
    simplifying = min(max(_SIMPLIFYING_SHARE * seconds, least), most, seconds / 2)
    # One more than the search needs, for the finish. They load while this process loads Dask.
    is_local = client is None and cluster is None
    processes = 1 + (clusters.local_threads(workers) if is_local else 0)

    with (
        interruptible(),
        TemporaryDirectory() if path is None else nullcontext("") as folder,
        clusters.isolation.warmed(processes, warm, "highs"),
        status_line(visible=progress) as display,
    ):
        file = path or Path(folder, "worst.csv")
        search = WorstCaseSearch(
            ledger,
            seconds - simplifying,
            lambda best: write_instance(space.instance(best.candidate), file),
        )
        interrupted = _search(search, _pool(client, cluster, workers, display), display)
        try:
            if interrupted:
                simplifying = min(simplifying, 2 * least)
            case = _finish(search, ledger, simplifying, file, display)
        except KeyboardInterrupt as stop:
            if interrupted:
                if path:
                    stop.add_note(f"{path} holds the best instance so far, unverified.")
                raise
            interrupted = True
            case = _finish(search, ledger, 0, file, display)
    return _with_totals(case, ledger, interrupted)


def _search(
    search: WorstCaseSearch, opening: AbstractContextManager[clusters.Pool], shown: StatusLine
) -> bool:
    """Run the search, and say whether it was cut short. Its findings are then still finished."""
    try:
        with opening as pool:
            search.run(pool, shown)
    except (KeyboardInterrupt, clusters.ClusterError) as stop:
        if not search.finalists:
            raise
        shown.notify(f"{str(stop) or 'Interrupted.'} Finishing with the best so far.")
        return True
    return False


def _finish(
    search: WorstCaseSearch, ledger: WorkLedger, seconds: float, file: Path, shown: StatusLine
) -> WorstCase | None:
    """Simplify and verify on this machine, which has the file and outlasts a lost cluster."""
    if not search.finalists:
        return None
    with _pool(None, None, 1, shown) as pool:
        finisher = Finisher(ledger, pool, shown)
        candidates = [search.finalists[0].candidate]
        if seconds:
            candidates = finisher.simplified(search.finalists, seconds)
        return finisher.verified(candidates, file)


@contextmanager
def _pool(
    client: "Client | None", cluster: str | None, workers: int | None, shown: StatusLine
) -> Iterator[clusters.Pool]:
    with ExitStack() as stack:
        client = client or stack.enter_context(clusters.connect(cluster, workers, shown.notify))
        yield stack.enter_context(clusters.Pool(client, provenance.identity, shown.notify))


def _with_totals(case: WorstCase | None, ledger: WorkLedger, interrupted: bool) -> WorstCase:
    message, candidate = ledger.failure or ("", None)
    if case is None:
        raise InputError(
            f"{ledger.settings.target.run.algorithm} gave no ratio that could be verified, and "
            f"{counted(ledger.failures, 'run')} failed. Fix the cause:\n{message}".rstrip()
        )
    return replace(
        case,
        evaluations=ledger.evaluations,
        failures=ledger.failures,
        failure=message,
        failing_instance=ledger.settings.space.instance(candidate) if candidate else None,
        interrupted=interrupted,
    )


def _space(
    facilities: int, clients: int, max_requirement: int | None, max_open: int | None, metric: bool
) -> SearchSpace:
    facilities = int(_COUNT.coerce("facilities", facilities))
    most_open, bounded_by = facilities, "facilities"
    if max_open is not None:
        max_open = int(_COUNT.coerce("max_open", max_open))
        if max_open >= facilities:
            raise InputError(
                f"max_open = {max_open} lets all {facilities} facilities open, and they cost "
                "nothing. Lower max_open, or raise facilities."
            )
        most_open, bounded_by = max_open, "max_open"
    most = min(_DEFAULT_MAX_REQUIREMENT, most_open) if max_requirement is None else max_requirement
    most = int(_COUNT.coerce("max_requirement", most))
    if most > most_open:
        raise InputError(
            f"max_requirement = {most} needs at least {most} facilities, "
            f"but {bounded_by} = {most_open}."
        )
    clients = int(_COUNT.coerce("clients", clients))
    return SearchSpace(facilities, clients, most, bool(metric), max_open)


def _destination(output: Location | None) -> Path | None:
    if output is None:
        return None
    path = at_home(output).absolute()
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{output}: the name must end in {' or '.join(SUFFIXES)}.")
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(
            f"{output} cannot be written. Name a file in a folder that you can write to."
        )
    return path
