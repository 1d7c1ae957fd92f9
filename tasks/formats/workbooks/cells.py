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
from contextlib import suppress

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum


def main(size: int, wanted: str | None, decimal: str) -> dict[str, str | None] | str:
    """The text of the wanted sheet, or else of each visible one; None for the rest."""
    limits = {resource.RLIMIT_AS: 2**29 + 50 * size, resource.RLIMIT_CPU: 10 + size // 2**20}
    for limit, most in (limits | {resource.RLIMIT_CORE: 0}).items():
        with suppress(ValueError, OSError):  # a lower limit is set already
            resource.setrlimit(limit, (most, most))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    except PasswordError:
        return "the workbook has a password. Save it without one."
    sheets: dict[str, str | None] = {}
    for sheet in (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet):
        chosen = sheet.name.strip().casefold() == (wanted or "").strip().casefold()
        sheets[sheet.name] = None
        if chosen or (wanted is None and sheet.visible == SheetVisibleEnum.Visible):
            rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            writer.writerows([spelling(cell, decimal) for cell in row] for row in rows)
            sheets[sheet.name] = text.getvalue()
    return sheets


def spelling(cell: object, decimal: str) -> str:
    """A cell on one line. A number is exact, and written so that it can be read in one way only."""
    if not isinstance(cell, float):
        return " ".join(str(cell).replace("\0", "").splitlines())
    text = repr(cell).removesuffix(".0")
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):  # 1.234 could be read as 1234
        text += "0"
    return text.replace(".", decimal)


if __name__ == "__main__":
    json.dump(main(*json.loads(sys.argv[1])), sys.stdout)
