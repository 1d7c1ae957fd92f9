"""The syntax of a data section: its sets and its parameters, with no meaning given to any."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import quote, unquote

import numpy as np

from tasks.arrays import Ints
from tasks.formats.numbers import plain
from tasks.formats.source import Source, quoted
from tasks.formats.tokens import Tokens

_COMMENT_OR_TEXT = re.compile(r"""#[^\n]*|/\*.*?(?:\*/|\Z)|'[^'\n]*'|"[^"\n]*\"""", re.DOTALL)
_MARKS = frozenset({":=", ":", "[", "]", "(", ")"})
_MOST_INDICES = 3


@dataclass(eq=False)
class Param:
    """A parameter of the data, with its entries still as words of the file."""

    name: str
    tokens: Tokens
    entries: Ints
    """Positions among the tokens: a column for each entry, with its indices and then its value."""
    default: int | None = None
    """The position of the default value."""
    tabular: bool = False

    @property
    def indices(self) -> int:
        return len(self.entries) - 1

    @cached_property
    def labels(self) -> list[tuple[list[str], Ints]]:
        """For each index, its labels in order of appearance, and which of them each entry has."""
        axes = []
        for positions in self.entries[:-1]:
            distinct, entry = np.unique(positions, return_inverse=True)
            words = self.tokens.at(distinct)
            order: dict[str, int] = {}
            code = {w: order.setdefault(label(w), len(order)) for w in dict.fromkeys(words)}
            axes.append((list(order), np.array([code[word] for word in words], np.int64)[entry]))
        return axes


@dataclass
class DataSection:
    """The sets and parameters of a file, and whether an `end` statement closes it."""

    sets: dict[str, list[str]] = field(default_factory=dict)
    params: dict[str, Param] = field(default_factory=dict)
    ended: bool = False


def label(word: str) -> str:
    """The name that a word stands for. As in AMPL, 01 and 1.0 are 1 unless they are in quotes."""
    if word.startswith("'"):
        return unquote(word[1:])
    number = plain(word) if len(word) < 16 else None
    return f"{number:.0f}" if number is not None and number.is_integer() else word


def read_data(source: Source) -> DataSection:
    data = DataSection()
    lines: dict[str, int] = {}
    for line, tokens in _statements(source):
        words = tokens.words
        if words == ["end"]:
            data.ended = True
        elif words[0] == "set" and words[2:3] in ([":="], [":"], ["["], ["("]):
            plain_list = not any(word in _MARKS for word in words[3:])
            data.sets[words[1]] = list(dict.fromkeys(map(label, words[3:]))) if plain_list else []
        elif words[0] == "param" and (":=" in words or "default" in words) and len(words) > 2:
            for param in _Statement(tokens).params(data):
                if param.name in data.params:
                    cause = f"param {param.name} is given on line {lines[param.name]} too."
                    raise source.error(line, cause)
                data.params[param.name] = param
                lines[param.name] = line
        elif words != ["data"]:
            cause = f"expected data for a set or a param, not {quoted(' '.join(words[:9]))}."
            raise source.error(line, f"{cause} If this is a model, give its data file instead.")
    return data


def _statements(source: Source) -> Iterator[tuple[int, Tokens]]:
    text = _COMMENT_OR_TEXT.sub(_masked, source.text)
    start = re.search(r"data(?<!\wdata)\s*;", text)
    line = 1
    if start and re.search(r"\b(?:var|minimize|maximize)\s", text[: start.start()]):
        line += text.count("\n", 0, start.end())
        source.warn(
            line, "only the data is read. The model above it, with its constraints, is not."
        )
        text = text[start.end() :]
    *statements, rest = text.split(";")
    for statement in statements:
        body = statement.lstrip()
        line += statement.count("\n", 0, len(statement) - len(body))
        body = re.sub(r"[\[(][^\[\]()]*[\])]", lambda group: group[0].replace(",", " "), body)
        if body.startswith("param") and (comma := re.search(r",(?<=\d,)\d", body)):
            cause = "a comma stands between digits. Use a decimal point, or a space."
            raise source.error(line + body.count("\n", 0, comma.start()), cause)
        spaced = re.sub(r"[:=\[\]()]=?", _spaced, body.replace(",", " "))
        if spaced.strip():
            yield line, Tokens(source, spaced, line)
        line += body.count("\n")
    if rest.strip() == "end":
        yield line, Tokens(source, rest, line)
    elif rest.strip():
        cause = "the file ends before this statement's semicolon. It is truncated."
        raise source.error(line + rest.rstrip().count("\n"), cause)


def _masked(match: re.Match[str]) -> str:
    """A comment leaves its line ends. Quoted text becomes one word, which `label` turns back."""
    if match[0][0] in "#/":
        return " " + "\n" * match[0].count("\n")
    return f" '{quote(match[0][1:-1], safe='', errors='replace')} "


def _spaced(mark: re.Match[str]) -> str:
    return " := " if mark[0] == "=" else f" {mark[0]} "


class _Statement:
    """One `param` statement: lists, tables and slices, or several parameters side by side."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.words = tokens, tokens.words
        self._marks = [k for k, word in enumerate(self.words) if word in _MARKS] + [len(self.words)]

    def params(self, data: DataSection) -> list[Param]:
        at = 1 if self.words[1] in (":", "default") else 2
        default = None
        if self.words[at] == "default" and at + 1 < len(self.words):
            default = at + 1
            at += 2
        if self.words[1] in (":", "default"):
            return self._side_by_side(at, default, data)
        blocks, tabular = self._blocks(at)
        if len({len(block) for block in blocks}) > 1:
            raise self.tokens.error(0, "the parts of this param differ in their number of indices.")
        if not blocks:  # a default alone is like a single value
            blocks = [np.empty((2, 0), np.int64) if default is None else np.array([[default]])]
        return [Param(self.words[1], self.tokens, np.hstack(blocks), default, tabular)]

    def _side_by_side(self, at: int, default: int | None, data: DataSection) -> list[Param]:
        """`param : SET : f g := label 1 2 ...`, in which the set is optional."""
        defined = self.words[at + 1] if self.words[at + 2 : at + 3] == [":"] else None
        names = self._run(at + (3 if defined else 1), then=":=")
        records = self._records(self._run(names.stop + 1, then=None), len(names))
        labels, values = records[: -len(names)], records[-len(names) :]
        params = [
            Param(self.words[name], self.tokens, np.vstack([labels, own]), default)
            for name, own in zip(names, values, strict=True)
        ]
        if defined and len(labels) == 1:
            data.sets[defined] = params[0].labels[0][0]
        return params

    def _blocks(self, at: int) -> tuple[list[Ints], bool]:
        """The entries of each part, and whether all the parts are plain tables."""
        blocks, words = [], self.words
        template: range | None = None  # a slice such as [a, *], whose stars the entries fill
        tabular, transposed = True, False
        while at < len(words):
            if words[at] == ":=":
                at += 1
            elif words[at] == "[":
                template = self._run(at + 1, then="]")
                transposed = tabular = False
                at = template.stop + 1
            elif words[at : at + 4] == ["(", "tr", ")", ":"]:
                transposed = True
                at += 3
            elif words[at] == ":" or words[at : at + 3] == ["(", "tr", ")"]:
                transposed |= words[at] == "("
                columns = self._run(at + (1 if words[at] == ":" else 3), then=":=")
                rows = self._run(columns.stop + 1)
                blocks.append(self._filled(template, self._table(columns, rows, transposed)))
                at = rows.stop
            else:
                run = self._run(at)
                tabular = False
                stars = self.tokens.at(template).count("*") if template else None
                blocks.append(self._filled(template, self._records(run, 1, stars)))
                at = run.stop
        return blocks, tabular

    def _run(self, start: int, then: str | None = "") -> range:
        """The words up to the next mark, which must be `then`; None is the statement's end."""
        stop = self._marks[min(bisect_left(self._marks, start), len(self._marks) - 1)]
        found = self.words[stop] if stop < len(self.words) else None
        if stop <= start or then not in ("", found):
            wanted = "names or numbers" if stop <= start else quoted(then or ";")
            raise self.tokens.error(stop, f"expected {wanted}, not {quoted(found or ';')}.")
        return range(start, stop)

    def _table(self, columns: range, rows: range, transposed: bool) -> Ints:
        records = self._split(rows, len(columns) + 1, f"a label and {len(columns):,} values")
        axes = [np.repeat(records[0], len(columns)), np.tile(columns, records.shape[1])]
        return np.vstack([*(axes[::-1] if transposed else axes), records[1:].T.ravel()])

    def _filled(self, template: range | None, entries: Ints) -> Ints:
        if template is None:
            return entries
        if self.tokens.at(template).count("*") != len(entries) - 1:
            raise self.tokens.error(template.start, "a table needs a slice with two stars.")
        free, fixed = iter(entries), np.ones(entries.shape[1], np.int64)
        filled = [next(free) if self.words[k] == "*" else k * fixed for k in template]
        return np.vstack([*filled, entries[-1]])

    def _records(self, run: range, values: int, indices: int | None = None) -> Ints:
        if indices is None:
            indices = self._count_indices(run, values)
        return self._split(run, indices + values, f"records of {indices + values} words")

    def _count_indices(self, run: range, values: int) -> int:
        """Only the model says how many there are. Take the fewest that lines and values allow."""
        if len(run) == values:
            return 0
        ends = self._line_ends(run)
        counts = [k for k in range(1, _MOST_INDICES + 1) if len(run) % (k + values) == 0]
        counts = [k for k in counts if not (ends % (k + values)).any()] or counts
        for count in counts if len(counts) > 1 else ():
            *labels, value = (self.tokens.at(run[k :: count + values]) for k in range(count + 1))
            distinct = len(set(zip(*labels, strict=True))) == len(value)
            if distinct and all(word == "." or plain(word) is not None for word in value):
                return count
        return counts[0] if counts else max(1, int(np.median(np.diff(ends, prepend=0))) - values)

    def _split(self, run: range, width: int, layout: str) -> Ints:
        """The positions of a run, as a column for each record."""
        if len(run) % width:
            ends = self._line_ends(run)
            cause = f"expected {layout}, but a number is missing or there is one too many."
            raise self.tokens.error(run.start + int(ends[(ends % width > 0).argmax()]) - 1, cause)
        return np.arange(run.start, run.stop).reshape(-1, width).T

    def _line_ends(self, run: range) -> Ints:
        ends = self.tokens.line_ends
        inside = ends[ends.searchsorted(run.start, side="right") : ends.searchsorted(run.stop)]
        return np.append(inside - run.start, len(run))
