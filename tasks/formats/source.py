"""From a file to its text: undoing gzip, decoding, and normalising line ends."""

import codecs
import gzip
import io
import logging
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from tasks.errors import InputError

log = logging.getLogger("tasks.formats")
_is_silent = ContextVar("is_silent", default=False)

MAX_BYTES = 2**30
MAX_INFLATION = 100  # tables of numbers pack to a fifth or so; a zip bomb packs to a thousandth
_FREE_INFLATION = 2**26  # this much text is harmless, however tightly it was packed
_CHUNK = 2**20

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins like UTF-16's, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
"""For each byte that is not UTF-8, as Python escapes it, its letter in the code page 1252."""
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive, not text",
    b"\xd0\xcf\x11\xe0": "an Excel workbook, not text",
    b"BZh9": "packed with bzip2. Unpack it, or pack it with gzip",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
}


@dataclass(frozen=True)
class Source:
    """A file's text, with every line ending in a bare newline, and its name for messages."""

    name: str
    text: str
    from_workbook: bool = False  # then the text is a sheet's rows, with tabs between the cells
    from_geojson: bool = False  # then messages count features instead of lines

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def warn(self, line: int | None, assumption: str) -> None:
        if not _is_silent.get():
            log.warning("%s: %s", self.place(line), assumption)

    def note(self, reading: str) -> None:
        if not _is_silent.get():
            log.info("%s: %s", self.name, reading)

    def place(self, line: int | None) -> str:
        if not line:
            return self.name
        if self.from_geojson:
            return f"{self.name}, feature {line}"
        return f"{self.name}, {'row' if self.from_workbook else 'line'} {line}"

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1


@contextmanager
def silence() -> Iterator[None]:
    """Within the block, readers give no warnings and no notes."""
    before = _is_silent.set(True)
    try:
        yield
    finally:
        _is_silent.reset(before)


def quoted(text: str) -> str:
    """A piece of a file, cut to a length that suits a message."""
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[str], most: int = 12) -> str:
    """The first names, quoted for a message, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def load_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if too_large or len(data) > MAX_BYTES:
        raise InputError(f"{path}: the file is over the limit of {MAX_BYTES >> 30} GiB.")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> Source:
    """The text in a file's bytes, which may be gzipped. A byte-order mark overrides `encoding`."""
    data = gunzipped(data, name)
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is {kind}.")
    text = _decoded(data, name, encoding).lstrip("\ufeff").rstrip("\x1a")  # DOS's end-of-file mark
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    source = Source(name, text)
    if "\0" in text:
        raise source.error(source.line_at(text.index("\0")), "this is binary data, not text.")
    if not text or text.isspace():
        raise source.error(None, "the file is empty.")
    return source


def check_inflation(name: str, packed: int, unpacked: int, advice: str) -> None:
    """Refuse an archive that unpacks to too much, in total or relative to its own size."""
    if unpacked > MAX_BYTES:
        raise InputError(f"{name}: it unpacks to over the limit of {MAX_BYTES >> 30} GiB.")
    if unpacked > max(_FREE_INFLATION, MAX_INFLATION * packed):
        cause = f"it unpacks to over {MAX_INFLATION} times its size"
        raise InputError(f"{name}: {cause}. If you trust it, {advice}.")


def gunzipped(data: bytes, name: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while chunk := file.read(_CHUNK):
                unpacked.write(chunk)
                check_inflation(name, packed.tell(), unpacked.tell(), "unpack it with gunzip first")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is truncated or damaged ({error}).") from None
    return unpacked.getvalue()


def _decoded(data: bytes, name: str, encoding: str | None) -> str:
    encoding = _marked_encoding(data) or encoding
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            cause = f"this is not {encoding} text ({error.reason})."
            raise InputError(f"{name}, line {line}: {cause}") from None
    return _western_text(data, name, line)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) // 2 and even.count(0) <= len(even) // 10:
        return "utf-16-le"
    if even.count(0) > len(even) // 2 and odd.count(0) <= len(odd) // 10:
        return "utf-16-be"
    return None


def _western_text(data: bytes, name: str, line: int) -> str:
    """A file does not state its code page. Digits are the same in all, so guess, and warn."""
    text = data.decode(errors="surrogateescape")  # whatever is valid UTF-8 stays so
    if "\0" not in text and (word := re.search(r"\w{0,20}[\udc80-\udcff]+\w{0,20}", text)):
        Source(name, text).warn(
            line,
            f"not UTF-8, so read as Western European: {quoted(word[0].translate(_WESTERN))}. "
            "If that looks wrong, give the code page, as in --encoding cp1253.",
        )
    return text.translate(_WESTERN)
