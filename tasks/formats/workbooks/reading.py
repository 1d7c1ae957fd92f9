"""From a workbook to the text of one sheet, which is then read by the rules of CSV."""

import io
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from tasks.errors import InputError, suggestion
from tasks.formats.options import Options
from tasks.formats.source import Source, check_inflation, decode, gunzipped, listed

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAVE_AS_CSV = "Save the sheet as CSV"
_NUMBER_BESIDE_CELL = re.compile(r"[^\t\n]\t+\W{0,2}\d|\d\t+[^\t\n]")


def text_or_sheet(data: bytes, name: str, options: Options, sheet: str | None, ask: str) -> Source:
    """The text of a file, or of a workbook's sheet. `ask` is the flag that names the sheet."""
    data = gunzipped(data, name)
    if not data.startswith((_ZIP, _COMPOUND_FILE)):
        return decode(data, name, options.encoding)
    sheets = _sheets(data, name, sheet, options.decimal or ".")
    read = {title: text for title, text in sheets.items() if text is not None}
    if sheet is not None and not read:
        raise InputError(f"{name}: there is no sheet {sheet!r}. {suggestion(sheet, sheets)}")
    tables = [title for title, text in read.items() if _NUMBER_BESIDE_CELL.search(text)]
    if not tables:
        raise InputError(f"{name}: there is no table of numbers in {listed([*read]) or 'it'}.")
    if len(tables) > 1:
        raise InputError(f"{name}: the sheets {listed(tables)} all hold tables. Choose with {ask}.")
    source = Source(f"{name}, sheet {tables[0]!r}", read[tables[0]], from_workbook=True)
    others = [title for title in sheets if title != tables[0] and read.get(title, "?").strip()]
    if others and sheet is None:
        source.warn(None, f"the other sheets are not read: {listed(others)}.")
    return source


def _sheets(data: bytes, name: str, wanted: str | None, decimal: str) -> dict[str, str | None]:
    arguments = json.dumps([_unpacked_size(data, name), wanted, decimal])
    child = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("cells.py"), arguments],
        input=data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        check=False,
    )
    if child.returncode < 0 or re.search(b"MemoryError|pointer is null|Cell limit", child.stderr):
        cause = "the workbook takes too much memory or time for its size"
        raise InputError(
            f"{name}: {cause}. Remove any stray cell far from the table, or save it as CSV."
        )
    if child.returncode:
        fault = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        cause = f"this is a damaged workbook, or an archive of something else ({fault})"
        raise InputError(f"{name}: {cause}. {_SAVE_AS_CSV}, or unpack it.")
    sheets: dict[str, str | None] | str = json.loads(child.stdout)
    if isinstance(sheets, str):
        raise InputError(f"{name}: {sheets}")
    return sheets


def _unpacked_size(data: bytes, name: str) -> int:
    """What the archive declares. If that is false, the reader runs into its limits."""
    if not data.startswith(_ZIP):
        return len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        cause = "the workbook or zip archive is truncated or damaged"
        raise InputError(f"{name}: {cause}. {_SAVE_AS_CSV}, or fetch the file again.") from None
    check_inflation(name, len(data), size, _SAVE_AS_CSV[0].lower() + _SAVE_AS_CSV[1:])
    return size
