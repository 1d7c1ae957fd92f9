"""A script that turns a workbook on stdin into JSON: each sheet's name, and its cells as text.

It runs in a process of its own, under limits, because calamine aborts when it cannot allocate.
One stray cell far from the table is enough for that (tafia/calamine#693).
"""

import csv
import io
import json
import re
import resource
import sys
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

_XLSX_ERROR = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*\s)?)t=["']e["']""")
_ODS_ERROR = re.compile(rb'<table:table-cell\s[^<>]*calcext:value-type="error"[^<>]*>')
_DAYS_ZERO = datetime(1899, 12, 31), datetime(1904, 1, 1)  # of Excel's two calendars


def main(size: int, wanted: str | None, decimal: str) -> dict[str, str | None] | str:
    """The text of the wanted sheet, or else of each visible one; None for the rest."""
    limits = {resource.RLIMIT_AS: 2**29 + 50 * size, resource.RLIMIT_CPU: 10 + size // 2**20}
    for limit, most in (limits | {resource.RLIMIT_CORE: 0}).items():
        with suppress(ValueError, OSError):  # a lower limit is set already
            resource.setrlimit(limit, (most, most))
    data = sys.stdin.buffer.read()
    is_archive = data.startswith(b"PK")
    try:
        book = CalamineWorkbook.from_filelike(
            with_errors_as_text(data) if is_archive else io.BytesIO(data)
        )
    except PasswordError:
        return "the workbook has a password. Save it without one."
    sheets: dict[str, str | None] = {}
    for sheet in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        chosen = sheet.name.strip().casefold() == (wanted or "").strip().casefold()
        sheets[sheet.name] = None
        if chosen or (wanted is None and sheet.visible == SheetVisibleEnum.Visible):
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            if not is_archive:
                fill_in_xls_errors(rows, data, sheet.name)
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows([spelling(cell, decimal) for cell in row] for row in rows)
            sheets[sheet.name] = text.getvalue()
    return sheets


def with_errors_as_text(data: bytes) -> io.BytesIO:
    """An .xlsx or .ods file in which cells such as #REF! are text. Calamine reads them as blank."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(copy, "w") as new:
        for name in dict.fromkeys(old.namelist()):
            content = old.read(name)
            if name == "content.xml":
                content = _ODS_ERROR.sub(_as_ods_text, content)
            elif re.search(rb"""t=["']e["']""", content) and name.endswith(".xml"):
                content = _XLSX_ERROR.sub(rb'\1t="str"', content)
            new.writestr(name, content)
    copy.seek(0)
    return copy


def _as_ods_text(tag: re.Match[bytes]) -> bytes:
    """Without the attributes that give it a value, a cell has the text that it shows."""
    bare = re.sub(rb'\s\w+:(?:string-value|value|value-type)="[^"]*"', b"", tag[0])
    return bare.replace(b"table-cell", b'table-cell office:value-type="string"', 1)


def fill_in_xls_errors(rows: list[list[Any]], data: bytes, name: str) -> None:
    """Write errors such as #REF! into the rows of an .xls sheet, where calamine left blanks."""
    import xlrd

    try:
        sheet = xlrd.open_workbook(
            file_contents=data, logfile=sys.stderr, on_demand=True, ignore_workbook_corruption=True
        ).sheet_by_name(name)
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        return  # calamine has read the values, and is the more lenient of the two
    for row, cells in zip(rows, sheet.get_rows(), strict=False):
        for position, cell in enumerate(cells[: len(row)]):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                row[position] = xlrd.error_text_from_code.get(cell.value, "#N/A")


def as_duration(cell: object) -> timedelta | None:
    """The time that a cell stands for, unless it is a real date.

    A spreadsheet keeps 24:05:00 as a moment in the first days of its calendar.
    """
    if isinstance(cell, timedelta):
        return cell
    if not isinstance(cell, date):
        return None
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    for day_zero in _DAYS_ZERO:
        if timedelta(0) <= moment - day_zero < timedelta(days=60):
            return moment - day_zero
    return None


def spelling(cell: object, decimal: str) -> str:
    """A cell on one line. A number is exact, and written so that it can be read in one way only."""
    if (duration := as_duration(cell)) is not None and duration >= timedelta(days=1):
        hours, rest = divmod(duration, timedelta(hours=1))
        return f"{hours}:{str(rest).partition(':')[2]}"
    if not isinstance(cell, float):
        return " ".join(str(cell).replace("\0", "").splitlines())
    text = repr(cell).removesuffix(".0")
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):  # 1.234 could be read as 1234
        text += "0"
    return text.replace(".", decimal)


if __name__ == "__main__":
    json.dump(main(*json.loads(sys.argv[1])), sys.stdout)
