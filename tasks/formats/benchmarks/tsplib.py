"""TSPLIB files, in which every node is a facility and a client.

Distances follow Reinelt's "TSPLIB 95", section 2, and so are whole numbers. A node is at distance
0 from itself.
"""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np

from tasks.arrays import Floats
from tasks.errors import suggestion
from tasks.formats.guesses import guess_rows, warn_unused
from tasks.formats.numbers import SERVICE_COST
from tasks.formats.options import Options
from tasks.formats.parsed import Distance, NameList, ParsedInstance, check_size
from tasks.formats.source import Source, quoted
from tasks.formats.tokens import Tokens, read_count
from tasks.model.limits import MAX_POINTS

_KEY = re.compile(r"^[ \t]*([A-Z_]+)[ \t]*:(.*)", re.MULTILINE | re.IGNORECASE)
_SECTION = re.compile(r"^[ \t]*([A-Z_]+_SECTION|EOF)\b[ \t]*:?", re.MULTILINE | re.IGNORECASE)


def _over_axes(points: Floats, join: np.ufunc, power: int = 1) -> Floats:
    joined: Floats = reduce(join, (np.abs(axis[:, None] - axis) ** power for axis in points.T))
    return joined


def _degrees(points: Floats) -> Floats:
    """GEO writes degrees and minutes as DDD.MM."""
    whole = np.trunc(points)
    degrees: Floats = whole + 5 * (points - whole) / 3
    return degrees


def _geographical(points: Floats) -> Floats:
    latitude, longitude = (3.141592 * _degrees(points) / 180).T  # TSPLIB's own value of π
    q1 = np.cos(longitude[:, None] - longitude)
    q2, q3 = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    angle = np.arccos((0.5 * ((1 + q1) * q2 - (1 - q1) * q3)).clip(-1, 1))
    distance: Floats = np.floor(6378.388 * angle + 1)
    return distance


_DISTANCES = {"EUC_2D": "round", "CEIL_2D": "ceil"}
"""The types that a `PointInstance` can measure. The others need a matrix, by `_RULES`."""
_RULES: dict[str, Callable[[Floats], Floats]] = {
    "EUC": lambda points: np.floor(np.sqrt(_over_axes(points, np.add, 2)) + 0.5),
    "MAN": lambda points: np.floor(_over_axes(points, np.add) + 0.5),
    "MAX": lambda points: np.floor(_over_axes(points, np.maximum) + 0.5),
    "ATT": lambda points: np.ceil(np.sqrt(_over_axes(points, np.add, 2) / 10)),
    "GEO": _geographical,
}
_TYPES = [
    *("EUC_2D", "EUC_3D", "CEIL_2D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D"),
    *("ATT", "GEO", "EXPLICIT"),
]
_MATRICES = ["FULL_MATRIX"] + [
    f"{half}{diagonal}_{order}"
    for half in ("UPPER", "LOWER")
    for diagonal in ("", "_DIAG")
    for order in ("ROW", "COL")
]


class _TsplibFile:
    """A file's keys and sections. Each section is taken once, so those left were not used."""

    def __init__(self, source: Source) -> None:
        self.source = source
        head, *rest = _SECTION.split(source.text)
        self.keys: dict[str, str] = {
            key.upper(): value.strip() for key, value in _KEY.findall(head)
        }
        self.sections: dict[str, Tokens] = {}
        line = 1 + head.count("\n")
        for name, text in zip(rest[::2], rest[1::2], strict=True):
            if name.upper() in self.sections:
                raise source.error(line, f"{name} appears twice.")
            self.sections[name.upper()] = Tokens(source, text, line)
            line += text.count("\n")

    def choice(self, key: str, known: list[str]) -> str:
        if (value := self.keys.get(key, "").upper()) not in known:
            fault = f"{quoted(value)} is not read" if value else "is missing"
            raise self.source.error(None, f"TSPLIB's {key} {fault}. {suggestion(value, known)}")
        return value

    def take(self, section: str) -> Tokens:
        if section not in self.sections:
            raise self.source.error(None, f"the file ends without its {section}. It is truncated.")
        return self.sections.pop(section)


def read_tsplib(source: Source, options: Options) -> ParsedInstance:
    file = _TsplibFile(source)
    count = read_count(source, None, file.keys.get("DIMENSION", ""))
    rule = file.choice("EDGE_WEIGHT_TYPE", _TYPES)
    is_planar = rule != "EXPLICIT" and not rule.endswith("3D")
    if options.distance and not is_planar:
        cause = f"--distance is for points with two coordinates, but these nodes are {rule}."
        raise source.error(None, cause)
    distance = options.distance or _DISTANCES.get(rule)
    if distance is None:
        check_size(source, None, count, count)
    elif count > MAX_POINTS:
        raise source.error(None, f"{count:,} nodes are more than the limit of {MAX_POINTS:,}.")

    cost: Floats | Distance
    if rule == "EXPLICIT":
        cost = _without_diagonal(_matrix(file, count, options))
        facilities = NameList("facility", source, [str(number + 1) for number in range(count)])
    else:
        names, points = _nodes(file, count, dimensions=2 if is_planar else 3)
        if distance is None:
            cost = _without_diagonal(_RULES[rule.partition("_")[0]](points))
        else:
            cost = Distance(distance)
        is_geographic = rule == "GEO" and distance in (None, "great-circle")
        points = _degrees(points)[:, ::-1] if is_geographic else points[:, :2]
        facilities = NameList("facility", source, names, points=points, geographic=is_geographic)
        facilities.check_names()

    source.note(f"TSPLIB: {count:,} nodes, with {options.distance or rule} distances.")
    unused = sorted({*file.sections, *file.keys} & {"CAPACITY", "DEMAND_SECTION", "DEPOT_SECTION"})
    if unused:
        warn_unused(source, ", ".join(unused))
    clients = NameList("client", source, facilities.names, points=facilities.points)
    return ParsedInstance(facilities, clients, cost)


def _nodes(file: _TsplibFile, count: int, dimensions: int) -> tuple[list[str], Floats]:
    """Each node's name and coordinates."""
    tokens, width = file.take("NODE_COORD_SECTION"), 1 + dimensions
    tokens.expect(count * width, f"{count:,} nodes")
    points = tokens.points(range(1, count * width, width), dimensions, "node")
    if (tokens.line_ends % width).any():
        ragged = tokens.line_ends[(tokens.line_ends % width).argmax()]
        raise tokens.error(ragged - 1, f"expected a node's number and {dimensions} coordinates.")
    return tokens.words[::width], points


def _without_diagonal(cost: Floats) -> Floats:
    np.fill_diagonal(cost, 0)
    return cost


def _matrix(file: _TsplibFile, count: int, options: Options) -> Floats:
    form, tokens = file.choice("EDGE_WEIGHT_FORMAT", _MATRICES), file.take("EDGE_WEIGHT_SECTION")
    offset = 0 if "DIAG" in form else 1
    size = count**2 if form == "FULL_MATRIX" else count * (count + 1) // 2 - offset * count
    tokens.expect(size, f"{count:,} nodes as {form}")
    weights = tokens.numbers(range(size), SERVICE_COST, "weight {}".format)
    if form == "FULL_MATRIX":
        cost = weights.reshape(count, count)
        if (cost == cost.T).all():
            return cost
        kind = options.row_kind or guess_rows(file.source, "the rows", None)
        return cost if kind == "facility" else cost.T
    # One half by columns has the order of the other half by rows.
    upper = form.startswith("UPPER") == form.endswith("ROW")
    i, j = np.triu_indices(count, offset) if upper else np.tril_indices(count, -offset)
    cost = np.zeros((count, count))
    cost[i, j] = cost[j, i] = weights
    return cost
