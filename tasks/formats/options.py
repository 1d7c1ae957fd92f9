"""What a user can tell the readers."""

from dataclasses import dataclass, fields
from numbers import Real
from os import PathLike
from typing import Any, Self

from tasks.arrays import LARGEST_COST
from tasks.errors import InputError, suggestion
from tasks.formats import READ_FORMATS

TABLE_FORMATS = ("matrix", "long", "points")
_FOR_ANY_FORMAT = ("format", "encoding", "requirement", "opening_cost")


@dataclass(frozen=True)
class Options:
    """The keywords of `read_instance`. Each is also a flag of `sweep solve`."""

    format: str | None = None
    encoding: str | None = None
    requirement: int | None = None
    opening_cost: float | None = None
    facilities: str | PathLike[str] | None = None
    clients: str | PathLike[str] | None = None
    decimal: str | None = None
    unweighted: bool = False
    facility_column: str | None = None
    client_column: str | None = None
    cost_column: str | None = None
    opening_cost_column: str | None = None
    requirement_column: str | None = None
    weight_column: str | None = None
    x_column: str | None = None
    y_column: str | None = None
    longitude_column: str | None = None
    latitude_column: str | None = None

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for keyword in keywords:
            if keyword not in known:
                raise InputError(f"There is no option {keyword!r}. {suggestion(keyword, known)}")
        return cls(**keywords)

    def __post_init__(self) -> None:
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

    @property
    def columns(self) -> dict[str, str]:
        """The columns that the user named, by role."""
        return {
            option.removesuffix("_column"): heading
            for option, heading in vars(self).items()
            if option.endswith("_column") and heading is not None
        }

    @property
    def for_tables(self) -> list[str]:
        """The flags given that mean something only for CSV."""
        return [
            flag(option)
            for option, value in vars(self).items()
            if value and option not in _FOR_ANY_FORMAT
        ]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def is_cost(value: Any) -> bool:
    number: bool = isinstance(value, Real) and not isinstance(value, bool)
    return number and 0 <= value <= LARGEST_COST


def _is_count(value: Any) -> bool:
    return is_cost(value) and 1 <= value < 2**31 and value == int(value)
