"""Choose a reader by what a file holds."""

from collections.abc import Collection, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, overload

from tasks.formats.benchmarks import layouts
from tasks.formats.benchmarks.capacitated import read_capacitated
from tasks.formats.benchmarks.pmed import read_pmed
from tasks.formats.benchmarks.simple import read_simple
from tasks.formats.benchmarks.tsplib import read_tsplib
from tasks.formats.completing import complete
from tasks.formats.file_instance import FileInstance
from tasks.formats.leasing import read_leasing
from tasks.formats.marked_rows import apply_marked_rows, split_marked_rows
from tasks.formats.mathprog.reading import read_mathprog
from tasks.formats.missing import MissingFlag, with_further_needs
from tasks.formats.options import TABLE_FORMATS, Options, range_of_limits
from tasks.formats.recognition import recognise
from tasks.formats.source import Source, load_bytes
from tasks.formats.tables.reading import read_tables
from tasks.formats.workbooks.reading import text_or_sheet
from tasks.instance import Instance

_READERS = {
    "simple": read_simple,
    "mathprog": read_mathprog,
    "pmed": read_pmed,
    "tsplib": read_tsplib,
}


@overload
def read_instance(
    path: str | PathLike[str], *, max_open: int | None = None, **options: Any
) -> Instance: ...
@overload
def read_instance(
    path: str | PathLike[str], *, max_open: str | Sequence[int], **options: Any
) -> list[Instance]: ...
def read_instance(path: str | PathLike[str], **options: Any) -> Instance | list[Instance]:
    """The instance in a file, whose format is recognised from its content. It may be gzipped.

    What had to be assumed is logged to `tasks.formats` as a warning, and the columns used as
    information. docs/reference/formats.md describes each format.

    Parameters
    ----------
    path : str or path
        A table (CSV or a workbook), a benchmark file, AMPL data or a leasing file.
    **options
        The reading flags of `sweep solve`, with underscores:

        requirement : int
            Every client needs this many facilities, whatever the file says.
        opening_cost : float
            Supplies the opening costs that the file lacks. If it lacks none, replaces them all.
        open, closed : str or list
            The names of facilities that must be open, or may not be. Closed ones are left out.
        max_open, rank_weights, failure_probability
            As for `Instance`. Under a limit, a file without opening costs has them 0.
            `max_open` may also be a range, such as "1..10" or `range(1, 11)`.
        radius : float
            A facility covers the clients within this distance. The optimum is then the cheapest
            cover. With `max_open` it covers the most demand, and its cost is the demand left out.
        pairs : {"listed", "symmetric", "network"}
            Whether only the table's own pairs are allowed, or each holds in both directions, or
            they are two-way roads and costs are shortest paths.
        penalty : float or array
            As for `Instance`, but where demand multiplies a client's costs it multiplies this too.
        distance : str
            How points give costs, as for `PointInstance`.
        facilities, clients : str or path
            Further tables. "book.xlsx:Towns" names a sheet.
        sheet : str
            The sheet of a workbook.
        rows : {"facilities", "clients"}
            What the rows of a matrix are; in a long table, the origins.
        header : bool
            Whether a first row of numbers is a header.
        unweighted : bool
            Never multiply costs by demand.
        drop_unmatched : bool
            Leave out the clients that only the costs or only the clients' table has.
        facility_column, client_column, cost_column, opening_cost_column : str or list
            A column's heading, or one for each table. In AMPL data, a parameter's name.
        requirement_column, weight_column : str or list
            Likewise, for the clients' requirements and demands.
        x_column, y_column, longitude_column, latitude_column : str or list
            Likewise, for coordinates.
        format, decimal, encoding : str
            The format, the decimal mark and the code page, where the content leaves them open.
            With format="cover", a matrix holds 1 where a facility covers a client, and else 0.

    Returns
    -------
    Instance, or list of Instance
        For points a `PointInstance`, and for a leasing file a `LeasingInstance`. For a range of
        limits, a list with an instance for each limit.

    Raises
    ------
    InputError
        With the file, the line and the cause.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("towns.csv").write_text("customer,North,South\\nBakery,2,9\\nClinic,3,7\\n")
    >>> instance = tasks.read_instance("towns.csv", opening_cost=10, requirement=2)
    >>> instance.facility_names, instance.service_cost.tolist()
    (('North', 'South'), [[2.0, 3.0], [9.0, 7.0]])
    >>> curve = tasks.read_instance("towns.csv", radius=2, max_open="0..1")
    >>> [tasks.solve(each).cost for each in curve]
    [2.0, 1.0]
    """
    return _instances(load_bytes(Path(path)), str(path), options)


@overload
def parse_instance(
    data: bytes, name: str, *, max_open: int | None = None, **options: Any
) -> Instance: ...
@overload
def parse_instance(
    data: bytes, name: str, *, max_open: str | Sequence[int], **options: Any
) -> list[Instance]: ...
def parse_instance(data: bytes, name: str, **options: Any) -> Instance | list[Instance]:
    """`read_instance` for a file's bytes.

    Parameters
    ----------
    data : bytes
        The content of the file.
    name : str
        What messages call the file.
    **options
        As for `read_instance`.

    Examples
    --------
    >>> from tasks.formats import parse_instance
    >>> parse_instance(b"facility,opening_cost,Bakery,Clinic\\nNorth,10,2,3\\n", "upload")
    <Instance: 1 facilities, 2 clients>
    """
    return _instances(data, name, options)


def _instances(data: bytes, name: str, options: dict[str, Any]) -> Instance | list[Instance]:
    if not (limits := range_of_limits(options.get("max_open"))):
        return _read(data, name, options).instance
    instance = _read(data, name, options | {"max_open": limits[-1]}).instance
    return [instance.replace(max_open=limit) for limit in limits]


def read_file(
    path: Path, options: dict[str, Any], axes: Collection[str] | None = None
) -> FileInstance:
    """`read_instance`, with what the file says beyond its instance.

    A study gives `axes`, the names of further options that it sets point by point.
    """
    return _read(load_bytes(path), str(path), options, axes)


def _read(
    data: bytes, name: str, keywords: dict[str, Any], axes: Collection[str] | None = None
) -> FileInstance:
    options = Options.from_keywords(keywords)
    source = text_or_sheet(data, name, options, options.sheet, ask="--sheet NAME")
    format = options.format or recognise(source)
    if options.is_among_places and not options.format and format == "orlib":
        format = None  # a list of roads, with spaces between its numbers
    if format is None or format in TABLE_FORMATS:
        source, marked_rows = split_marked_rows(source, options.decimal)
        read = partial(
            read_tables, source, is_covering=options.is_covering or "radius" in (axes or ())
        )
        try:
            parsed = read(options)
        except MissingFlag as refusal:
            raise with_further_needs(refusal, read, options) from None
        apply_marked_rows(marked_rows, parsed)
    elif format in layouts.NAMES:
        format, parsed = read_capacitated(source, options)
        _check_flags(source, options, format)
    else:
        _check_flags(source, options, format)
        if format == "leasing":
            return FileInstance(read_leasing(source, options))
        parsed = _READERS[format](source, options)
    return complete(parsed, options, axes)


def _check_flags(source: Source, options: Options, format: str) -> None:
    if useless := options.useless_for(format):
        cause = f"{useless[0]} is for CSV tables and workbooks, but this file's format is {format}."
        raise source.error(None, cause)
