"""What a certificate holds, and its file: a JSON object on each line.

A file may come from anyone, so reading it takes bounded time and memory. The reader need not be
trusted: what the checker finds is true whatever the reader makes of a file.
"""

import gzip
import io
import json
import zlib
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.errors import InputError

FORMAT = "ftfl-certificate 1"
MOST_BYTES = 2**28
MOST_STEPS = 500_000


class Bound(NamedTuple):
    """The step that bounds the present case by α and λ, and then decides some facilities."""

    alpha: Floats
    multiplier: float
    opened: Ints
    closed: Ints


class Branch(NamedTuple):
    """The step that divides the present case in two. The one with the facility open comes first."""

    facility: int


class Leaf(NamedTuple):
    """The step that ends the present case."""


Step = Bound | Branch | Leaf


class Certificate(NamedTuple):
    """A solution, and a tree of cases whose steps are in depth-first order."""

    open: Ints
    facility: Ints
    client: Ints
    """With `facility`, the connections of the solution."""
    steps: list[Step]


class Malformed(InputError):
    """A certificate that cannot be checked. The message gives the cause."""


def require(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise Malformed(fault)


def lines_of(certificate: Certificate) -> Iterator[bytes]:
    solution = {name: getattr(certificate, name).tolist() for name in Certificate._fields[:3]}
    for fields in {"format": FORMAT} | solution, *map(_fields_of, certificate.steps):
        yield json.dumps(fields, separators=(",", ":"), default=np.ndarray.tolist).encode() + b"\n"


def read(path: str | PathLike[str], facilities: int, clients: int, connections: int) -> Certificate:
    """The certificate in a file, for an instance whose requirements add up to `connections`."""
    try:
        opener = gzip.open if Path(path).suffix.lower() == ".gz" else open
        with opener(Path(path).expanduser(), "rb") as file:
            text = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Malformed(f"it cannot be read ({error})") from None
    require(len(text) <= MOST_BYTES, f"it has more than {MOST_BYTES:,} bytes")
    require(text.count(b"\n") <= MOST_STEPS + 1, f"it has more than {MOST_STEPS:,} steps")
    lines = _objects(text, longest=40 * (facilities + connections) + 1000)
    head = next(lines, {})
    require(head.get("format") == FORMAT, f"its first line does not give the format {FORMAT!r}")
    return Certificate(
        _indices(head.get("open"), "open", facilities),
        _indices(head.get("facility"), "facility", facilities),
        _indices(head.get("client"), "client", clients),
        [_step(line, facilities) for line in lines],
    )


def _fields_of(step: Step) -> dict[str, Any]:
    if isinstance(step, Bound):
        alpha, multiplier, opened, closed = step
        return {"alpha": alpha, "lambda": multiplier, "open": opened, "close": closed}
    return {"branch": step.facility} if isinstance(step, Branch) else {"leaf": True}


def _objects(text: bytes, longest: int) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(io.BytesIO(text), 1):
        require(len(line) <= longest, f"line {number} is too long for an instance of this size")
        require(line.count(b"[") + line.count(b"{") <= 4, f"line {number} is nested too deeply")
        try:
            fields = json.loads(line)
        except ValueError:
            fields = None
        require(isinstance(fields, dict), f"line {number} is not a whole JSON object")
        yield fields


def _step(line: dict[str, Any], facilities: int) -> Step:
    if line == {"leaf": True}:
        return Leaf()
    if line.keys() == {"branch"}:
        return Branch(int(_indices([line["branch"]], "branch", facilities)[0]))
    require(line.keys() == {"alpha", "lambda", "open", "close"}, f"{line!r:.60} is not a step")
    return Bound(
        _duals(line["alpha"], "alpha"),
        float(_duals([line["lambda"]], "lambda")[0]),
        _indices(line["open"], "open", facilities),
        _indices(line["close"], "close", facilities),
    )


def _duals(values: Any, name: str) -> Floats:
    are_numbers = isinstance(values, list) and set(map(type, values)) <= {int, float}
    require(
        are_numbers and all(0 <= value < 1e100 for value in values),
        f'"{name}" must hold numbers from 0 to 1e100',
    )
    return np.array(values, np.float64)


def _indices(values: Any, name: str, count: int) -> Ints:
    require(
        isinstance(values, list) and all(type(i) is int and 0 <= i < count for i in values),
        f'"{name}" must hold indices from 0 to {count - 1}',
    )
    return np.array(values, np.int64)
