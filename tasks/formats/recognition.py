"""Recognise a file's format from its beginning, including formats that are not read."""

import re

from tasks.formats.benchmarks.pmed import is_pmed
from tasks.formats.source import Source
from tasks.formats.tokens import without_comments

_PREAMBLE = re.compile(r"(?:\s+|(?:#|//|\\ |\\\*)[^\n]*|/\*.*?\*/)*+", re.DOTALL)
_OPENINGS = {
    "simple": r"(?i:FILE)\s*:[^\n]*\n\s*-?\d+\s|\d+[ \t]+\d+[ \t]+0[ \t]*\n\s*1\s",
    "orlib": r"-?\d+\s+-?\d+(?:\s+(?:[-\d.]|(?i:capacity))|\s*\Z)",
    "mathprog": r"data\s*;(?!;)|param(?:\s*:|\s+\w+\s*(?:[:;=>{(\[]|default|integer))"
    r"|(?:set|var)\s+\w+\s*(?::?=|[{>]|dimen|within)|(?:param|set|var)\s[^;\n]*;(?!;)",
    "tsplib": r"(?i:(?:[A-Z_]+[ \t]*:.*\n\s*)*?(?:DIMENSION|EDGE_WEIGHT_TYPE)[ \t]*:)",
    "leasing": r"(?:days|offer|seed)\s*=|(?s:.*\n)?[ \t]*\[\[? *(?:facility|client|grid) *]",
}

_GEOJSON = re.compile(r'\s*\{.*"(?:FeatureCollection|geometry)"', re.DOTALL)

_AS_CSV = "Save the costs as CSV, with a row for each facility and a column for each client"
_FORMS_NOT_READ = {
    "JSON": r'\{\s*["}]|\[\s*(?:[\[{]|"[^"\n]*"\s*[,\]]|-?[\d.]+\s*,)',
    "XML or HTML": r"(?i)<\?xml|<!doctype|<html|<table|<kml",
    "OPL or MiniZinc data": r"(?:\w+\s*=[^;\n]*;\s*+(?://.*\s*)*+)*?"
    r"(?:\w+\s*=\s*(?:[\[{]|array\dd)|SheetConnection\s)",
    "an LP file": r"(?i)(?:min|max)(?:imi[sz]e)?(?::[^,\n]*\+"
    r"|\s(?s:.*)\n\s*(?:subject to|s\.?t\.?)\s"
    r"|[ \t]*\n\s*(?:\w+\s*:|[^,;\t\n]*\+))",
    "an MPS file": r"(?:\*.*\n)*NAME\b.*\n(?:[^,\n]*\n){0,4}?ROWS\s",
}
_ADVICE = {
    "JSON": f"{_AS_CSV}, or pass the arrays to tasks.Instance in Python",
    "OPL or MiniZinc data": f"{_AS_CSV}, or write them as AMPL data",
}


def is_geojson(source: Source) -> bool:
    return _GEOJSON.match(source.text[:4096]) is not None


def recognise(source: Source) -> str | None:
    """The format that the file's beginning suggests. None leaves it to the readers of tables.

    "orlib" stands for every layout that begins with the numbers of facilities and clients.
    """
    if source.from_workbook or is_geojson(source):
        return None
    preamble = _PREAMBLE.match(source.text)
    start = preamble.end() if preamble else 0
    if re.match(r"\t\S+\t", source.text[max(start - 1, 0) : start + 100]):
        return None  # a matrix with a blank corner, whose clients may well be called 1, 2, 3
    opening = without_comments(source.text[start : start + 4096])
    for name, form in _OPENINGS.items():
        if re.match(form, opening):
            return "pmed" if name == "orlib" and is_pmed(source) else name
    for kind, form in _FORMS_NOT_READ.items():
        if re.match(form, opening):
            raise source.error(
                None, f"this is {kind}, which is not read. {_ADVICE.get(kind, _AS_CSV)}."
            )
    return None
