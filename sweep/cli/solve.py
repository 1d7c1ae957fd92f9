"""`sweep solve`: one instance from a file."""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.cli.output import check_destination
from tasks.duration import parse_duration
from tasks.errors import InputError, suggestion
from tasks.exact import PROOFS, SOLVERS
from tasks.exact.settings import SearchSettings
from tasks.formats import DISTANCE_NAMES, PAIR_READINGS, READ_FORMATS

if TYPE_CHECKING:
    from sweep.cli.answer.curve import Curve
    from sweep.cli.answer.view import SolutionView
    from tasks.result import StepStatistics

_MOST_THREADS_BY_DEFAULT = 8
_FILE = click.Path(dir_okay=False, path_type=Path)
_COLUMNS = {
    "facility": "the facilities' names",
    "client": "the clients' names",
    "cost": "service costs, in a long table",
    "opening-cost": "opening costs",
    "requirement": "requirements",
    "weight": "demands, which multiply a client's costs",
    "x": "x coordinates",
    "y": "y coordinates",
    "longitude": "longitudes",
    "latitude": "latitudes",
}


def _column_options(function: Callable[..., None]) -> Callable[..., None]:
    for role, content in reversed(_COLUMNS.items()):
        help = f"The column of {content}."
        function = click.option(f"--{role}-column", multiple=True, metavar="NAME", help=help)(
            function
        )
    return function


def _one_file(_context: click.Context, _argument: click.Parameter, more: tuple[str, ...]) -> None:
    if more:
        raise InputError(f"Give one file. If {more[0]} holds its clients, put --clients before it.")


def _limits(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    """One limit as a number, or the list of those in a range."""
    if text is None or re.fullmatch(r"[+-]?[0-9]{1,18}", text.strip()):
        return None if text is None else int(text)
    from tasks.formats.options import range_of_limits

    return range_of_limits(text)


@click.command("solve", short_help="Solve an instance of your own.")
@click.argument("file", type=_FILE)
@click.argument("surplus", nargs=-1, metavar="", expose_value=False, callback=_one_file)
@click.option("--requirement", type=int, metavar="R", help="Every client needs R facilities.")
@click.option("--opening-cost", type=float, metavar="AMOUNT", help="Of each facility.")
@click.option("--open", multiple=True, metavar="NAMES", help="Facilities that must be open: A,B.")
@click.option("--closed", multiple=True, metavar="NAMES", help="Facilities that may not be.")
@click.option(
    "--max-open",
    metavar="K",
    callback=_limits,
    help="At most K facilities are open. A range such as 1..10 gives a row for each limit.",
)
@click.option(
    "--radius",
    type=float,
    metavar="R",
    help="Cover every client within R, or with --max-open the most demand.",
)
@click.option("--rank-weights", metavar="LIST", help="Of a client's nearest, second, …: 1,0.5.")
@click.option(
    "--failure-probability", type=float, metavar="Q", help="Of each facility. It sets the weights."
)
@click.option("--penalty", type=float, metavar="AMOUNT", help="For each connection not made.")
@click.option(
    "--distance",
    type=click.Choice(DISTANCE_NAMES),
    metavar="NAME",
    help=f"Between points: {', '.join(DISTANCE_NAMES)}.",
)
@click.option("--time-limit", default="60s", metavar="T", help="As in 90 or 10m.  [default: 60s]")
@click.option("--solver", type=click.Choice(SOLVERS), default="highs", show_default=True)
@click.option(
    "--proof",
    type=click.Choice(PROOFS),
    default="auto",
    show_default=True,
    help="With mip, the MIP solver searches first, as a cross-check.",
)
@click.option(
    "--algorithm", metavar="LABEL", help="In place of the optimum: ss, jv, local(effort=2), …"
)
@click.option(
    "--threads",
    type=int,
    metavar="N",
    help=f"For the search.  [default: the usable cores, up to {_MOST_THREADS_BY_DEFAULT}]",
)
@click.option("--verbose", is_flag=True, help="Print what each step of the search gained.")
@click.option("--step", type=float, help="The algorithm's dual step.  [default: 1]")
@click.option(
    "--certificate", type=_FILE, help="Also write a proof that anyone can check, and check it."
)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the assignment as CSV.")
@click.option("-o", "--output", type=_FILE, help="Save the answer as .json or .csv.")
@click.option("--plot", type=_FILE, help="Save a map, or a range's curve: .png, .svg or .pdf.")
@click.option("--clients", type=_FILE, help="A table of clients: points, requirements, demands.")
@click.option("--facilities", type=_FILE, help="A table of facilities, to go with FILE's costs.")
@click.option("--sheet", metavar="NAME", help="In a workbook. For the above, write FILE:NAME.")
@click.option(
    "--rows",
    type=click.Choice(["facilities", "clients"]),
    help="What a matrix's rows are, or a long table's origins.",
)
@click.option(
    "--pairs",
    type=click.Choice(PAIR_READINGS),
    help="Pairs count as listed, or in both directions, or as roads for shortest paths.",
)
@click.option("--header/--no-header", default=None, help="If the first row leaves it open.")
@click.option("--unweighted", is_flag=True, help="Do not multiply costs by demand.")
@click.option("--drop-unmatched", is_flag=True, help="Leave out clients that only one table has.")
@_column_options
@click.option(
    "--format",
    type=click.Choice(READ_FORMATS),
    metavar="NAME",
    help=f"If the content leaves it open: {', '.join(READ_FORMATS)}.",
)
@click.option("--decimal", type=click.Choice([".", ","]), help="If the numbers leave it open.")
@click.option("--encoding", metavar="NAME", help="A code page, such as cp1253.")
def command(
    file: Path,
    time_limit: str,
    solver: str,
    proof: str,
    algorithm: str | None,
    threads: int | None,
    verbose: bool,
    step: float | None,
    certificate: Path | None,
    as_json: bool,
    as_csv: bool,
    output: Path | None,
    plot: Path | None,
    **reading: Any,
) -> None:
    """Find the cheapest facilities to open, or leases to take, for the instance in FILE.

    FILE is CSV or a workbook (a cost matrix, a long table of pairs, or the facilities' points), a
    benchmark file (OR-Library, UflLib, Holmberg, Coursera, TSPLIB), AMPL data or a leasing file,
    and may be gzipped. At the time limit, or on Ctrl-C, the answer is the best solution found,
    with its proven gap.

    \b
    sweep solve costs.csv --requirement 2
    sweep solve costs.csv --max-open 2 --penalty 20
    sweep solve minutes.csv --radius 10
    sweep solve roads.csv --pairs network --max-open 1..10 --plot curve.png
    sweep solve plan.xlsx --sheet Costs --rows clients --open North,South
    sweep solve sites.csv --clients towns.csv --opening-cost 500 --plot map.png
    """
    seconds = parse_duration(time_limit)
    _check_flags(algorithm, step, as_json and as_csv)
    if algorithm and proof != "auto":
        raise InputError("--proof is for the optimum, which is not sought with --algorithm.")
    settings = _search_settings(threads)
    inputs = [path for path in (file, reading["clients"], reading["facilities"]) if path]
    check_destination("--output", output, (".json", ".csv"), inputs)
    check_destination("--plot", plot, (".png", ".svg", ".pdf"), inputs)
    limits = reading["max_open"] if isinstance(reading["max_open"], list) else None
    if certificate and (algorithm or limits):
        raise InputError(
            "--certificate proves one optimum. Leave out --algorithm and any range of limits."
        )
    check_destination("--certificate", certificate, (), inputs)

    from tasks.formats.reading import read_file

    with _notes_on_stderr():
        read = read_file(file, reading | {"max_open": limits[-1]} if limits else reading)
    if plot and not limits and read.instance.facility_points is None:
        raise InputError(
            f"--plot needs coordinates, and {file} gives none. A CSV of costs can have them "
            "from tables of points: --facilities FILE --clients FILE."
        )

    step = 1.0 if step is None else step
    options = {"solver": solver, "proof": proof, "step": step, "settings": settings}
    form = None
    if as_json or as_csv:
        form = ".json" if as_json else ".csv"
    answer: Curve | SolutionView
    is_contradicted = False
    if limits:
        from sweep.cli.answer.curve import solve_curve

        answer = solve_curve(read, limits, seconds, algorithm, **options)
        _show_curve(answer, form, output, plot)
        searches = {f"max_open = {row.figures['max_open']}": row.statistics for row in answer.rows}
    else:
        from sweep.cli.answer.watching import solve_watched

        answer = solve_watched(read, seconds, algorithm, **options)
        if certificate and not answer.interrupted:
            from sweep.cli.answer.certificate import with_certificate

            answer = with_certificate(answer, certificate, seconds)
        _show(answer, form, output, plot)
        searches = {"": answer.result.statistics}
        is_contradicted = bool(answer.certificate and answer.certificate.status == "contradicted")
    if verbose:
        _show_statistics(searches, beside_data=form is not None)
    if is_contradicted:
        raise click.exceptions.Exit(1)
    if answer.interrupted:
        raise click.exceptions.Exit(130)


def _search_settings(threads: int | None) -> SearchSettings:
    from clusters.config.allowance import cores
    from tasks.machine.threads import check_threads

    if threads is None:
        threads = min(cores(), _MOST_THREADS_BY_DEFAULT)
    check_threads(threads)
    return SearchSettings(threads=threads)


def _check_flags(algorithm: str | None, step: float | None, two_forms: bool) -> None:
    from tasks.algorithms import BUILT_IN, STEPPED
    from tasks.algorithms.variant import parse_label

    base = None if algorithm is None else parse_label(algorithm).base
    if base is not None and base not in BUILT_IN:
        raise InputError(f"There is no algorithm {base!r}. {suggestion(base, BUILT_IN)}")
    if two_forms:
        raise InputError("Give --json or --csv, not both. --output can save the other.")
    if step is not None and base not in STEPPED:
        raise InputError(f"--step needs an --algorithm that has one: {', '.join(sorted(STEPPED))}.")


class _Notes(logging.Handler):
    """Prints the readers' notes. Each comes once, though a file may be read as two tables."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            prefix = "Warning: " if record.levelno > logging.INFO else ""
            click.echo(prefix + message, err=True)


@contextmanager
def _notes_on_stderr() -> Iterator[None]:
    """Show which columns the readers used, and what they had to assume."""
    log, notes = logging.getLogger("tasks.formats"), _Notes()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(notes)
    try:
        yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _show(answer: "SolutionView", form: str | None, output: Path | None, plot: Path | None) -> None:
    from sweep.cli.answer.data import as_csv, as_json
    from sweep.cli.answer.text import as_text, summary

    if form == ".csv":  # which has no place for the status
        click.echo(summary(answer), err=True, nl=False)
    forms = {".json": as_json, ".csv": as_csv, None: summary if output else as_text}
    _save_and_print(answer, forms, form, output)
    if plot:
        from sweep.cli.answer.map import draw_map, save_figure

        save_figure(draw_map(answer), plot)


def _show_curve(curve: "Curve", form: str | None, output: Path | None, plot: Path | None) -> None:
    from sweep.cli.answer.curve import as_csv, as_json, as_text

    _save_and_print(curve, {".json": as_json, ".csv": as_csv, None: as_text}, form, output)
    if plot:
        from sweep.cli.answer.curve_figure import draw_curve
        from sweep.cli.answer.map import save_figure

        save_figure(draw_curve(curve), plot)


def _show_statistics(searches: Mapping[str, Sequence["StepStatistics"]], beside_data: bool) -> None:
    """A table for each search, under its title. Beside JSON or CSV, they go to stderr."""
    from sweep.cli.answer.statistics import as_text

    for title, steps in searches.items():
        click.echo(f"\n{title}" if title else "", err=beside_data)
        click.echo(as_text(steps), err=beside_data, nl=False)


def _save_and_print(
    answer: Any,
    forms: Mapping[str | None, Callable[[Any], str]],
    form: str | None,
    output: Path | None,
) -> None:
    """`forms` gives the answer's text by a file's suffix, and under None the text for people."""
    from tasks.formats.writing import replacing

    if output:
        with replacing(output) as file:
            file.write(forms[output.suffix.lower()](answer).encode())
    text = forms[form](answer)
    if form:
        click.echo(text.encode(), nl=False)  # UTF-8, whatever the locale
    else:
        encoding = sys.stdout.encoding
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False)
