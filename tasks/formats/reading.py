"""Choose a reader by what a file holds."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from tasks.formats.leasing import read_leasing
from tasks.formats.mathprog import read_mathprog
from tasks.formats.options import TABLE_FORMATS, Options
from tasks.formats.orlib import read_orlib
from tasks.formats.simple import read_simple
from tasks.formats.source import Source, decode, load_bytes
from tasks.formats.tables.reading import read_tables
from tasks.formats.tokens import without_comments
from tasks.instance import Instance

_READERS = {"orlib": read_orlib, "simple": read_simple, "mathprog": read_mathprog}

_PREAMBLE = re.compile(r"(?:\s+|#[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_OPENINGS = {
    "simple": r"(?i:FILE)\s*:[^\n]*\n\s*-?\d+\s|\d+[ \t]+\d+[ \t]+0[ \t]*\n\s*1\s",
    "orlib": r"-?\d+\s+-?\d+(?:\s+(?:[-\d.]|(?i:capacity))|\s*\Z)",
    "mathprog": r"data\s*;|param(?:\s*:|\s+\w+\s*(?::|default))",
    "leasing": r"(?:days|offer|seed)\s*=|(?s:.*\n)?[ \t]*\[\[? *(?:facility|client|grid) *]",
}


def read_instance(path: str | PathLike[str], **options: Any) -> Instance:
    """The instance in a file, whose format is told from its content. It may be gzipped.

    The options are the reading flags of `sweep solve`, with underscores: `requirement=2`,
    `clients="tracts.csv"`, `cost_column="minutes"`. docs/instances.md lists them. What had to be
    assumed is logged to `tasks.formats` as a warning, and the columns used as information.
    Raises InputError with the file, the line and the cause.
    """
    return parse_instance(load_bytes(Path(path)), str(path), **options)


def parse_instance(data: bytes, name: str, **options: Any) -> Instance:
    """`read_instance` for a file's bytes. Messages call the file `name`."""
    chosen = Options.from_keywords(options)
    source = decode(data, name, chosen.encoding)
    format = chosen.format or _recognise(source)
    if format is None or format in TABLE_FORMATS:
        return read_tables(source, chosen).instance(chosen)
    if chosen.for_tables:
        cause = f"{chosen.for_tables[0]} is for CSV tables, but this file's format is {format}."
        raise source.error(None, cause)
    if format == "leasing":
        return read_leasing(source, chosen)
    return _READERS[format](source).instance(chosen)


def _recognise(source: Source) -> str | None:
    """The format that the file opens like; None leaves it to the readers of tables."""
    preamble = _PREAMBLE.match(source.text)
    start = preamble.end() if preamble else 0
    if re.match(r"\t\S+\t", source.text[max(start - 1, 0) : start + 100]):
        return None  # a matrix with a blank corner, whose clients may well be called 1, 2, 3
    opening = without_comments(source.text[start : start + 4096])
    return next((name for name, form in _OPENINGS.items() if re.match(form, opening)), None)
