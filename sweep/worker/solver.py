"""Inside the killable subprocess: draw and evaluate the instances of a batch."""

from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

from sweep.user_code import Function
from sweep.worker.batch import Batch, SweepSettings, Warned
from sweep.worker.reporter import Reporter
from tasks import clock
from tasks.evaluation.measures import BY_THE_FAMILY, Names
from tasks.evaluation.protocol import Known, Measured, Request, Run, Stage, Started
from tasks.evaluation.proven import ProvenOptima
from tasks.families import Family
from tasks.families.own import Own
from tasks.instance import Instance
from tasks.model.side_data import describe_ignored, ignored_attributes

if TYPE_CHECKING:
    from clusters.isolation import Channel
    from tasks.evaluation.solved import SolvedProblems

_PATIENCE_SECONDS = 60.0  # a first draw may compile or import
_loaded: dict[tuple[str, str], Function] = {}


def warm(channel: "Channel", solver: str) -> None:
    """Load the solver and its compiled code into this process."""
    from tasks.evaluation.warm import warm_up

    warm_up(solver)


def work(channel: "Channel", settings: SweepSettings, batch: Batch) -> None:
    """Evaluate the instances of a batch, and send the events through the channel."""
    warm(channel, settings.solver)
    from tasks.evaluation.faults import FAULTS, explained

    reporter = Reporter(channel, settings)
    names = Names(batch.names)
    with reporter.keeping_time():
        for position in range(len(batch)):
            reporter.begin(position)
            try:
                _evaluate(settings, batch, position, reporter, names)
            except FAULTS as error:
                reporter.end(explained(error))
            else:
                reporter.end()
            if not reporter.goes_on():
                break
    reporter.send()


class TrialDraw(NamedTuple):
    """What a trial draw gave. After any other fault than a refusal, it has nothing."""

    refusal: str | None = None
    fingerprint: int | None = None
    measures: dict[str, float] | None = None


def try_draws(channel: "Channel", settings: SweepSettings, draws: list[tuple[Own, int]]) -> None:
    """Draw a replicate at each of some points, and send what came of it."""
    function = settings.user_functions[draws[0][0].name].load()
    for family, replicate in draws:
        channel.limit(max(settings.time_limit, _PATIENCE_SECONDS))
        try:
            seed = family.seed(settings.seed, replicate, settings.paired)
            instance, measures = family.holding(function).drawn(seed)
            drawn = TrialDraw(
                None, instance.fingerprint, Names({}).checked(measures, BY_THE_FAMILY)
            )
        except (Exception, SystemExit) as error:
            drawn = TrialDraw(str(error) if isinstance(error, ValueError) else None)
        channel.send(drawn)


def _evaluate(
    settings: SweepSettings, batch: Batch, position: int, reporter: Reporter, names: Names
) -> None:
    from tasks.evaluation.evaluate import evaluate

    family, seed = batch.draw(position, settings)
    request = Request(
        runs=tuple(compress(settings.runs, batch.wanted[position].tolist())),
        seed=seed,
        time_limit=settings.time_limit,
        proof_time_limit=settings.proof_time_limit,
        solver=settings.solver,
        exact=settings.exact,
        solve=bool(batch.solve[position]),
        lower_bound=float(batch.lower_bound[position]),
        proof=settings.proof,
        keep_solutions=settings.keep_solutions,
        measures=settings.measures,
        names=names,
        threads=settings.threads if batch.solve[position] else 1,
        still_wants=reporter.still_wants,
        of_solutions=settings.of_solutions,
        solved=_solved_in(settings.token),
        solved_elsewhere=batch.solved,
        optima=_optima_of(batch),
        axes=family.point() | {"replicate": int(batch.replicate[position])},
        known=batch.known.get(position, Known()),
    )
    with _solved_in(settings.token).shared_with_family():
        instance = _draw(settings, family, seed, reporter, names)
    if not request.solve:
        reporter.report(Measured({"fingerprint": instance.fingerprint}))
    own = {
        run.base: _load(settings, run.base, run, reporter)
        for run in (*request.runs, *(Run(name, None) for name in settings.of_solutions))
        if run.base in settings.user_functions
    }
    evaluate(instance, request, reporter.report, own)


def _draw(
    settings: SweepSettings, family: Family, seed: int, reporter: Reporter, names: Names
) -> Instance:
    if isinstance(family, Own):
        family = family.holding(_load(settings, family.name, "draw", reporter))
        reporter.report(Started("draw"))
    instance, measures = family.drawn(seed)
    if isinstance(family, Own) and (ignored := ignored_attributes(instance)):
        reporter.report(Warned(describe_ignored(ignored)))
    if values := names.checked(measures, BY_THE_FAMILY):
        reporter.report(Measured(values, BY_THE_FAMILY))
    if settings.records_size:
        size = {
            "facility_count": instance.facilities,
            "client_count": instance.clients - instance.anchors,
        }
        reporter.report(Measured({name: float(count) for name, count in size.items()}))
    return instance


@lru_cache(maxsize=1)
def _solved_in(token: str) -> "SolvedProblems":
    """The solves that this process remembers from one sweep."""
    from tasks.evaluation.solved import SolvedProblems

    return SolvedProblems()


def _optima_of(batch: Batch) -> ProvenOptima | None:
    assert isinstance(batch.optima, bytes), "call with_files() first"
    return _unpacked(batch.optima) if batch.optima else None


_unpacked = lru_cache(maxsize=1)(ProvenOptima)


def _load(settings: SweepSettings, name: str, stage: Stage, reporter: Reporter) -> Function:
    packed = settings.user_functions[name]
    key = name, packed.digest
    if key not in _loaded:
        reporter.loading(Started(stage))
        try:
            with clock.paused():
                _loaded[key] = packed.load()
        except (Exception, SystemExit) as error:
            _loaded[key] = _failing(name, error)
    return _loaded[key]


def _failing(name: str, cause: BaseException) -> Function:
    """A stand-in for a function that could not be loaded, which fails wherever it is called."""

    def unloadable(first: object, **parameters: object) -> None:
        raise ImportError(f"{name} could not be loaded on this worker.") from cause

    return unloadable
