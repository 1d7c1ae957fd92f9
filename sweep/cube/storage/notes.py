"""What a cube keeps that is not an array: messages, solutions, users' code, and their instances."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from sweep.cube.disk.durable import append_to_file, in_threads, replace_file
from sweep.cube.disk.folder import explaining_write_errors
from tasks.evaluation.protocol import Run
from tasks.parameter import Point

MESSAGES = "messages.jsonl"


class Note(NamedTuple):
    """The stored message that says why some replicates of a point failed or reached a limit.

    It is about the solve if it names no algorithm. The point has every parameter of the family,
    so the note stays true when the cube gains an axis.
    """

    point: Point
    replicates: list[int]
    algorithm: str | None
    step: float | None
    message: str
    worker: str = ""
    """The name of the worker on which it happened, if that is known."""


def append_notes(cube: Path, notes: Iterable[Note]) -> None:
    _append(cube, {MESSAGES: [json.dumps(note._asdict()) for note in notes]})


def read_notes(cube: Path) -> Iterator[Note]:
    with suppress(FileNotFoundError), (cube / "notes" / MESSAGES).open("rb") as file:
        yield from parse_notes(file)


def parse_notes(lines: Iterable[bytes]) -> Iterator[Note]:
    for line in lines:
        with suppress(ValueError, TypeError):
            yield Note(**json.loads(line))


def solution_key(fingerprint: int, seed: int, run: Run | None) -> str:
    """How the line of a kept solution begins. Copies of an instance share the solver's."""
    whose = [] if run is None else [f"{seed % 2**64:x}", *run]
    return f"{fingerprint:012x}\t{json.dumps(whose)}\t"


def solution_line(key: str, cost: float, text: str) -> str:
    return f"{key}{cost!r}\t{text}\t."  # the stop shows that the line is whole


def text_of_solution(line: str) -> str:
    return line.split("\t")[-2]


def append_solutions(cube: Path, lines: Iterable[str]) -> None:
    files = defaultdict(list)
    for line in lines:
        files[solutions_file(line)].append(line)
    _append(cube, files)


def solutions_file(key: str) -> str:
    return f"solutions/{key[0]}.tsv"


def find_solutions(content: bytes, key: str) -> Iterator[tuple[float, str]]:
    """The cost and the text of each solution under a key, in the order in which they were kept."""
    for cost, text in re.findall(re.escape(f"\n{key}".encode()) + rb"(\S+)\t(\S+)\t\.", content):
        yield float(cost), text.decode()


class KeptSolutions:
    """Finds solutions in a cube's folder. Each file is gone through once, also while it grows."""

    def __init__(self, cube: Path) -> None:
        self._notes = cube / "notes"
        self._offsets: dict[bytes, list[int]] = defaultdict(list)  # of the lines with each key
        self._indexed: dict[str, int] = defaultdict(int)  # the bytes of each file

    def under(self, key: str) -> list[tuple[float, str]]:
        """As `find_solutions` gives them."""
        name = solutions_file(key)
        found: list[tuple[float, str]] = []
        with suppress(FileNotFoundError), self._open(name) as file:
            file.seek(self._indexed[name])
            for line in file:
                self._offsets[b"\t".join(line.split(b"\t", 2)[:2])].append(self._indexed[name])
                self._indexed[name] += len(line)
            for offset in self._offsets.get(key.encode().removesuffix(b"\t"), ()):
                file.seek(offset)
                found += find_solutions(b"\n" + file.readline(), key)
        return found

    def _open(self, name: str) -> BinaryIO:
        return (self._notes / name).open("rb")


def keep_content(cube: Path, fingerprint: int, data: bytes) -> None:
    """Store the instance that was read from a file, so that the cube can do without the file."""
    file = cube / "notes" / content_file(fingerprint)
    with explaining_write_errors(cube):
        if not file.exists() or file.read_bytes() != data:
            replace_file(file, data)


def has_content(cube: Path, fingerprint: int) -> bool:
    return (cube / "notes" / content_file(fingerprint)).exists()


def content_file(fingerprint: int) -> str:
    return f"{fingerprint}.npz"


def instance_file(fingerprint: int) -> str:
    """Where an export with its instances holds one of them."""
    return f"instances/{fingerprint:012x}.npz"


def keep_code(cube: Path, name: str, digest: str, texts: Mapping[str, str]) -> None:
    """Store a user's code as plain text, for people to read. Nothing ever loads it."""
    text = "\n".join(f"# ---- {where} ----\n{source}" for where, source in texts.items())
    _keep(cube, f"code/{name}-{digest[:12]}.txt", text.encode())


def has_code(cube: Path, name: str) -> bool:
    return any(cube.glob(f"notes/code/{name}-*.txt"))


def _append(cube: Path, files: Mapping[str, list[str]]) -> None:
    def append(name: str) -> None:
        # A line break comes first, to close a line that a kill or a full disk cut short.
        append_to_file(cube / "notes" / name, "".join(f"\n{line}" for line in files[name]).encode())

    with explaining_write_errors(cube):
        in_threads(append, [name for name, lines in files.items() if lines])


def _keep(cube: Path, name: str, data: bytes) -> None:
    with explaining_write_errors(cube):
        if not (file := cube / "notes" / name).exists():
            replace_file(file, data)
