"""Choose a reader by what a file holds."""

from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

from tasks.formats.benchmarks import layouts
from tasks.formats.benchmarks.capacitated import read_capacitated
from tasks.formats.benchmarks.pmed import read_pmed
from tasks.formats.benchmarks.simple import read_simple
from tasks.formats.benchmarks.tsplib import read_tsplib
from tasks.formats.completing import FileInstance, complete
from tasks.formats.leasing import read_leasing
from tasks.formats.marked_rows import apply_marked_rows, split_marked_rows
from tasks.formats.mathprog.reading import read_mathprog
from tasks.formats.options import TABLE_FORMATS, Options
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


def read_instance(path: str | PathLike[str], **options: Any) -> Instance:
    """The instance in a file, whose format is told from its content. It may be gzipped.

    What had to be assumed is logged to `tasks.formats` as a warning, and the columns used as
    information. docs/reference/formats.md describes each format.

    Parameters
    ----------
    path : str or path
        A table (CSV or a workbook), a benchmark file, AMPL data or a leasing file.
    **options
        The reading flags of `sweep solve`, with underscores:

        requirement : int
            Every client needs so many facilities, whatever the file says.
        opening_cost : float
            Supplies the opening costs that the file lacks.
        open, closed : str or list
            The names of facilities that must be open, or may not be. Closed ones are left out.
        max_open, rank_weights, failure_probability
            As for `Instance`. Under a limit, a file without opening costs has them 0.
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

    Returns
    -------
    Instance
        For points a `PointInstance`, and for a leasing file a `LeasingInstance`.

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
    """
    return parse_instance(load_bytes(Path(path)), str(path), **options)


def parse_instance(data: bytes, name: str, **options: Any) -> Instance:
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
    return _read(data, name, Options.from_keywords(options), axes=()).instance


def read_for_study(path: Path, options: dict[str, Any], axes: Collection[str]) -> FileInstance:
    """`read_instance` for a study, whose `axes` give some more of the options point by point."""
    return _read(load_bytes(path), str(path), Options.from_keywords(options), axes)


def _read(data: bytes, name: str, options: Options, axes: Collection[str]) -> FileInstance:
    source = text_or_sheet(data, name, options, options.sheet, ask="--sheet NAME")
    format = options.format or recognise(source)
    if format is None or format in TABLE_FORMATS:
        source, marked_rows = split_marked_rows(source, options.decimal)
        parsed = read_tables(source, options)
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
