"""The tables of a TOML file, with checked access and the line of each key."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import tomli

from tasks.errors import InputError, suggestion
from tasks.formats.options import is_cost
from tasks.formats.source import Source


@dataclass(frozen=True)
class TomlTable:
    """A table of a TOML file, whose values are checked and whose errors name a line.

    It is the top of the file, or else the table at `index` in the list called `kind`.
    """

    source: Source
    data: dict[str, Any]
    kind: str = ""
    index: int = 0

    @classmethod
    def parse(cls, source: Source) -> Self:
        try:
            return cls(source, tomli.loads(source.text))
        except (ValueError, RecursionError) as error:
            line = source.line_at(len(source.text.rstrip()))
            cause = str(error)[:100]
            if isinstance(error, tomli.TOMLDecodeError):
                line = min(line, error.lineno)
                cause = error.msg
            raise source.error(line, f"this is not valid TOML: {cause}.") from None

    def entries(self, kind: str) -> list["TomlTable"]:
        tables = self.data.get(kind, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise self.error(kind, f"begin each {kind} with [[{kind}]], in double brackets.")
        return [TomlTable(self.source, table, kind, index) for index, table in enumerate(tables)]

    def check_keys(self, required: Collection[str], optional: Collection[str] = ()) -> None:
        known = [*required, *optional]
        for key in self.data:
            if key not in known:
                raise self.error(key, f"unknown key {key!r}. {suggestion(key, known)}")
        for key in required:
            if key not in self.data:
                raise self.error(None, f"{key} is missing.")

    def table(self, key: str, example: str) -> dict[str, Any]:
        table = self.data.get(key, {})
        if not isinstance(table, dict):
            raise self.error(key, f"{key} must be a table, such as {example}.")
        return table

    def whole(self, key: str, value: Any, least: int, most: int, meaning: str = "") -> int:
        if type(value) is not int or not least <= value <= most:
            rule = f"a whole number from {least} to {most:,}"
            raise self.error(key, f"{meaning or key} is {value!r}, but must be {rule}.")
        return value

    def amount(self, key: str, value: Any, meaning: str = "") -> float:
        if not is_cost(value):
            raise self.error(key, f"{meaning or key} is {value!r}, but must be a number from 0.")
        return float(value)

    def error(self, key: str | None, cause: str) -> InputError:
        name = self.data.get("name")
        subject = f"{self.kind} {name!r}" if name else f"{self.kind} {self.index + 1}"
        return self.source.error(self._line(key), f"{subject}: {cause}" if self.kind else cause)

    def _line(self, key: str | None) -> int | None:
        """The parser keeps no positions, so find the table in the text, and then the key."""
        text = self.source.text
        starts = self._starts()[self.index : self.index + 2] if self.kind else [0]
        if not starts:
            return None
        keys = re.compile(rf"(?m)^[ \t\[]*(?:{self.kind}\.)?\"?{re.escape(key or '')}\"? *[=.\]]")
        if key and (found := keys.search(text, *starts)):
            return self.source.line_at(found.start())
        return self.source.line_at(starts[0]) if self.kind else None

    def _starts(self) -> list[int]:
        """Where each table of this kind begins: at its [[heading]], or its brace in a list."""
        text = self.source.text
        heads = re.finditer(rf"(?m)^[ \t]*\[\[ *{self.kind} *]]", text)
        if starts := [head.start() for head in heads]:
            return starts
        opening = re.search(rf"(?m)^[ \t]*{self.kind} *=", text)
        braces = re.compile(r"(?m)^[ \t]*\{").finditer(text, opening.end()) if opening else []
        return [brace.start() for brace in braces]
