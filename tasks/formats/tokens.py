"""Text as a stream of words, each of which can be traced to its line."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import islice

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.errors import InputError
from tasks.formats import numbers
from tasks.formats.numbers import Quantity
from tasks.formats.parsed import check_size
from tasks.formats.source import Source, quoted


class Tokens:
    """The words of `text`, a part of `source` that begins on `first_line`."""

    def __init__(self, source: Source, text: str, first_line: int = 1) -> None:
        self.source = source
        self.words = text.split()
        self._text = text
        self._first_line = first_line

    def error(self, index: int, cause: str) -> InputError:
        return self.source.error(self.line(index), cause)

    def line(self, index: int) -> int:
        """The line of a word, or of the last one if `index` is past the end."""
        index = max(0, min(index, len(self.words) - 1))
        word = next(islice(re.finditer(r"\S+", self._text), index, None), None)
        return self._first_line + self._text.count("\n", 0, word.start() if word else 0)

    @cached_property
    def line_lengths(self) -> list[int]:
        """The number of words on each line that has any."""
        lengths = (len(line.split()) for line in self._text.split("\n"))
        return [length for length in lengths if length]

    @cached_property
    def line_ends(self) -> Ints:
        """The position after the last word of each line that has one."""
        return np.cumsum(self.line_lengths, dtype=np.int64)

    def at(self, where: range | Ints) -> list[str]:
        if isinstance(where, range):
            return self.words[where.start : where.stop : where.step]
        return [self.words[position] for position in where.tolist()]

    def numbers(
        self, where: range | Ints, quantity: Quantity, subject: Callable[[int], str]
    ) -> Floats:
        """The numbers at some positions. `subject(k)` says what the k-th is, counting from 1."""
        return numbers.parse(
            self.at(where),
            quantity,
            lambda k, fault: self.error(int(where[k]), f"{subject(k + 1)} {fault}"),
        )

    def costs(self, start: int, count: int, facility: int = 0, client: int = 0) -> Floats:
        """A run of service costs: one facility's or one client's, whichever is numbered."""
        return self.numbers(
            range(start, start + count),
            numbers.SERVICE_COST,
            lambda k: f"the cost from facility {facility or k} to client {client or k}",
        )

    def points(self, rows: range, dimensions: int, kind: str) -> Floats:
        """The coordinates that begin at each position of `rows`."""
        axes = [range(rows.start + k, rows.stop + k, rows.step) for k in range(dimensions)]
        subject = f"a coordinate of {kind} {{}}".format
        return np.column_stack([self.numbers(axis, numbers.COORDINATE, subject) for axis in axes])

    def expect(self, count: int, contents: str) -> None:
        """Check that the stream is exactly as long as its header promises."""
        promise = f"{contents} take {count:,} numbers"
        if len(self.words) < count:
            cause = f"the file ends after {len(self.words):,}. It is truncated, or lacks a cost."
            raise self.error(count, f"{promise}, but {cause}")
        if len(self.words) > count:
            cause = f"the file continues with {quoted(self.words[count])}. Check its header."
            raise self.error(count, f"{promise}, but {cause}")
        if self._text[-1:].strip():
            self.source.warn(
                self.source.line_at(len(self.source.text)),
                f"no line end follows the last number, {self.words[-1]}. Check that it is whole.",
            )


def read_sizes(source: Source, text: str) -> tuple[int, int]:
    """The counts of facilities and clients that open `text`, checked before the rest is split."""
    header = re.match(r"\s*(\S*)\s*(\S*)", text)
    assert header is not None
    line = text.count("\n", 0, header.start(1)) + 1
    facilities, clients = (read_count(source, line, word) for word in header.groups())
    check_size(source, line, facilities, clients)
    return facilities, clients


def read_count(source: Source, line: int | None, word: str) -> int:
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", word[:100]):
        cause = f"{quoted(word)} is not a possible number of facilities or clients."
        raise source.error(line, cause)
    return int(word)


def without_comments(text: str) -> str:
    """`text` with its lines in place, but nothing from a # to a line's end."""
    return re.sub(r"#[^\n]*", "", text) if "#" in text else text
