"""What a user can tell the readers."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import islice
from numbers import Integral, Real
from os import PathLike
from typing import Any, Literal, Self, TypeAlias

from numpy.typing import ArrayLike

from tasks.arrays import LARGEST_COST
from tasks.errors import InputError, suggestion
from tasks.formats import DISTANCE_NAMES, PAIR_READINGS, READ_FORMATS

Kind: TypeAlias = Literal["facility", "client"]
Several: TypeAlias = str | Iterable[str | int] | None

KINDS: tuple[Kind, Kind] = ("facility", "client")
OTHER: dict[Kind, Kind] = {"facility": "client", "client": "facility"}
PLURAL: dict[Kind, str] = {"facility": "facilities", "client": "clients"}

TABLE_FORMATS = ("matrix", "long", "points", "cover")
_MOST_LIMITS = 1000
_SPAN = re.compile(r"(\d{1,9})(?: *(?:\.\.|[-–]) *(\d{1,9}))?", re.ASCII)
_SWITCHES = ("header", "unweighted", "drop_unmatched")
_MODEL = ("max_open", "rank_weights", "failure_probability", "penalty")
_FOR_ANY_FORMAT = (
    *("format", "encoding", "requirement", "opening_cost", "open", "closed", "distance"),
    "radius",
    *_MODEL,
)
_VALUE_COLUMNS = ("cost_column", "opening_cost_column", "requirement_column", "weight_column")
_ALSO_FOR = {
    "mathprog": ("rows", "unweighted", *_VALUE_COLUMNS),
    "holmberg": ("rows",),
    "vectors": ("rows",),
    "avella": ("rows", "unweighted"),
    "tsplib": ("rows",),
}
_TYPES: dict[str, tuple[Any, str]] = {
    "encoding": (str, "a name"),
    "sheet": (str, "a name, as text"),
    "facilities": (str | PathLike, "a path"),
    "clients": (str | PathLike, "a path"),
}


@dataclass(frozen=True)
class Options:
    """What the user says of a file: the keywords of `read_instance`. Each is also a flag."""

    format: str | None = None
    encoding: str | None = None
    requirement: int | None = None
    opening_cost: float | None = None
    open: Several = None
    closed: Several = None
    max_open: int | None = None
    rank_weights: ArrayLike | None = None
    failure_probability: float | None = None
    penalty: ArrayLike | None = None
    distance: str | None = None
    radius: float | None = None
    pairs: str | None = None
    facilities: str | PathLike[str] | None = None
    clients: str | PathLike[str] | None = None
    sheet: str | None = None
    rows: str | None = None
    header: bool | None = None
    decimal: str | None = None
    unweighted: bool = False
    drop_unmatched: bool = False
    facility_column: Several = None
    client_column: Several = None
    cost_column: Several = None
    opening_cost_column: Several = None
    requirement_column: Several = None
    weight_column: Several = None
    x_column: Several = None
    y_column: Several = None
    longitude_column: Several = None
    latitude_column: Several = None

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        if "must_open" in keywords:
            raise InputError("A file's facilities have names. Give those that must open as `open`.")
        for keyword in keywords:
            if keyword not in known:
                raise InputError(f"There is no option {keyword!r}. {suggestion(keyword, known)}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for option, value in vars(self).items():
            if option.endswith("_column") or option in ("open", "closed"):
                object.__setattr__(self, option, _several(option, value))
            elif option in _TYPES and not isinstance(value, _TYPES[option][0] | None):
                raise InputError(f"{flag(option)} is {_TYPES[option][1]}, not {value!r}.")
            elif option in _SWITCHES and value not in (None, True, False):
                raise InputError(f"{option} is true or false, not {value!r}.")
        if self.rows not in (None, *PLURAL.values()):
            raise InputError(f"--rows is 'facilities' or 'clients', not {self.rows!r}.")
        if self.format not in (None, *READ_FORMATS):
            hint = suggestion(str(self.format), READ_FORMATS)
            raise InputError(f"There is no format {self.format!r}. {hint}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is '.' or ',', not {self.decimal!r}.")
        if self.requirement is not None and not _is_count(self.requirement):
            raise InputError(f"--requirement is a whole number from 1, not {self.requirement!r}.")
        if self.opening_cost is not None and not is_cost(self.opening_cost):
            raise InputError(
                f"--opening-cost is from 0 to {LARGEST_COST:g}, not {self.opening_cost!r}."
            )
        if self.unweighted and self.weight_column:
            raise InputError("Give --weight-column or --unweighted, not both.")
        if self.distance is not None and self.distance not in DISTANCE_NAMES:
            hint = suggestion(str(self.distance), DISTANCE_NAMES)
            raise InputError(f"There is no distance {self.distance!r}. {hint}")
        if self.pairs not in (None, *PAIR_READINGS):
            hint = suggestion(str(self.pairs), PAIR_READINGS)
            raise InputError(f"--pairs cannot be {self.pairs!r}. {hint}")
        if self.radius is not None and not is_cost(self.radius):
            raise InputError(f"--radius is from 0 to {LARGEST_COST:g}, not {self.radius!r}.")
        if self.format == "cover" and (self.radius is not None or self.is_among_places):
            other = "--pairs" if self.radius is None else "--radius"
            cause = f"{other} is for distances, but with --format cover the file has none."
            raise InputError(f"{cause} Leave out one of the two.")
        self._check_model()

    def _check_model(self) -> None:
        """Check what can be checked without the file. The instance checks the rest."""
        limit, probability = self.max_open, self.failure_probability
        if limit is not None and not (is_cost(limit) and limit == int(limit)):
            raise InputError(f"--max-open is a whole number of facilities, not {limit!r}.")
        if probability is not None and not (is_cost(probability) and probability < 1):
            raise InputError(
                f"--failure-probability is at least 0 and less than 1, not {probability!r}."
            )
        if self.rank_weights is not None:
            if probability is not None:
                raise InputError(
                    "Give --rank-weights or --failure-probability, not both: the probability sets "
                    "the weights."
                )
            object.__setattr__(self, "rank_weights", _weights(self.rank_weights))
        amounts = self.penalty if isinstance(self.penalty, Iterable) else [self.penalty]
        if self.penalty is not None and not all(is_cost(a) or a == math.inf for a in amounts):
            raise InputError(f"--penalty is from 0 to {LARGEST_COST:g}, not {self.penalty!r:.60}.")

    @property
    def model(self) -> dict[str, Any]:
        """The model's keywords of `Instance` that are given."""
        return {name: value for name in _MODEL if (value := getattr(self, name)) is not None}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """The columns that the user named, by role. Each table may have another heading for it."""
        return {
            option.removesuffix("_column"): headings
            for option, headings in vars(self).items()
            if option.endswith("_column") and headings
        }

    @property
    def is_covering(self) -> bool:
        """Whether the question is who covers whom."""
        return self.radius is not None or self.format == "cover"

    @property
    def is_among_places(self) -> bool:
        """Whether the facilities and the clients are drawn from one set of places."""
        return self.pairs in ("symmetric", "network")

    @property
    def row_kind(self) -> Kind | None:
        return next((kind for kind in KINDS if PLURAL[kind] == self.rows), None)

    def useless_for(self, format: str) -> list[str]:
        """The flags given that mean nothing for a format that is not a table."""
        useful = (*_FOR_ANY_FORMAT, *_ALSO_FOR.get(format, ()))
        return [
            flag(option) for option, value in vars(self).items() if option not in useful and value
        ]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def range_of_limits(given: object) -> list[int] | None:
    """The rising limits in a range such as "1..10", or in a list. None if it is not several.

    Text may have several ranges and numbers, with commas between them.
    """
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0:
        return None
    advice = "Give a whole number of facilities, or a range such as 1..10."
    limits: list[Any] = []
    for item in given.split(",") if isinstance(given, str) else islice(given, _MOST_LIMITS + 1):
        if isinstance(item, str) and (span := _SPAN.fullmatch(item.strip())):
            least, greatest = int(span[1]), int(span[2] or span[1])
            if least > greatest:
                raise InputError(f"--max-open {given} runs backwards. Write {greatest}..{least}.")
            limits += range(least, greatest + 1)[: _MOST_LIMITS + 1]
        elif is_cost(item) and item == int(item):
            limits.append(int(item))
        else:
            raise InputError(f"--max-open cannot be {given!r:.60}. {advice}")
    if not 0 < len(limits) <= _MOST_LIMITS:
        raise InputError(f"A range for --max-open has from 1 to {_MOST_LIMITS:,} limits.")
    return sorted(set(limits))


def is_cost(value: Any) -> bool:
    number: bool = isinstance(value, Real) and not isinstance(value, bool)
    return number and 0 <= value <= LARGEST_COST


def _several(option: str, given: Any) -> tuple[str, ...]:
    """One name or a list of them, as text. A whole number stands for the name that it spells."""
    if given is None:
        return ()
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if isinstance(given, dict) or not all(
        isinstance(name, str | Integral) and not isinstance(name, bool) for name in names
    ):
        raise InputError(f"{flag(option)} is a name or a list of names, not {given!r}.")
    return tuple(map(str, names))


def _weights(given: Any) -> tuple[float, ...]:
    """Rank weights from a list of numbers, or from text with commas between them."""
    items = given.split(",") if isinstance(given, str) else given
    try:
        return tuple(map(float, items if isinstance(items, Iterable) else [items]))
    except (TypeError, ValueError):
        raise InputError(
            f"--rank-weights are numbers with commas between them, such as 1,0.5, not {given!r}."
        ) from None


def _is_count(value: Any) -> bool:
    return is_cost(value) and 1 <= value < 2**31 and value == int(value)
