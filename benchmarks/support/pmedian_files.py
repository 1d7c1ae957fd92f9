"""The public p-median files, and the values that are known for them.

The files are not part of the project. FTFL_BENCHMARKS names a folder that holds `orlib-pmed/`,
`tsplib/` and `daskin/`, with two tables. `values.csv` has the published values, and `computed.csv`
has the dense model's optima under requirements, weights and penalties. Their columns are the fields
of `PublishedRow` and of `ComputedRow`.
"""

import csv
import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tasks
from tasks.model.distances import EARTH_RADIUS_KM

FOLDER = Path(os.environ.get("FTFL_BENCHMARKS", Path(__file__).parents[3] / "shared/benchmarks"))
ABSENT = f"There are no p-median files in {FOLDER}. Set FTFL_BENCHMARKS to a folder with them."
COMPUTED_TOLERANCE = 1e-4
"""The computed optima have four decimals."""
_DASKIN_RADIUS_MILES = 3956


class PublishedRow(NamedTuple):
    """A file with a limit, and the best cost that has been published for it."""

    file: str
    max_open: int
    value: float
    proven: bool
    published_seconds: float
    """NaN where no time was published."""
    source: str
    """The citation. For a row that is not proven it has the words "final gap" and a percentage."""

    @property
    def name(self) -> str:
        return f"{Path(self.file).stem}:{self.max_open}"

    @property
    def final_gap(self) -> float:
        """The gap that the source left, as a share. It was rounded for print."""
        stated = re.search(r"final gap ([\d.]+)%", self.source)
        return float(stated[1]) / 100 if stated else 0.0


class ComputedRow(NamedTuple):
    """A question about a file, and its optimum."""

    file: str
    max_open: int
    requirement: int
    rank_weights: list[float] | None
    penalty: float | None
    """For each unit of demand."""
    opening_cost: float | None
    """None for the file's own."""
    value: float

    def instance(self) -> tasks.Instance:
        model = {name: getattr(self, name) for name in ("max_open", "requirement", "rank_weights")}
        if not self.file.startswith("daskin/"):
            prices = {"opening_cost": self.opening_cost, "penalty": self.penalty}
            return tasks.read_instance(FOLDER / self.file, **prices, **model)
        cities = np.genfromtxt(FOLDER / self.file, delimiter=",", names=True)
        places = np.column_stack([-cities["longitude_west"], cities["latitude"]])
        return tasks.PointInstance(
            places,
            places,
            cities["fixed_cost"] if self.opening_cost is None else self.opening_cost,
            demand=cities["demand"] * _DASKIN_RADIUS_MILES / EARTH_RADIUS_KM,
            distance="great-circle",
            penalty=None if self.penalty is None else self.penalty * cities["demand"],
            **model,
        )


def are_present() -> bool:
    return (FOLDER / "values.csv").exists()


def published(collection: str) -> list[PublishedRow]:
    """The rows of "orlib-pmed" or of "tsplib"."""
    return [
        PublishedRow(
            entry["file"],
            int(entry["max_open"]),
            float(entry["value"]),
            entry["proven"] == "true",
            float(entry["published_seconds"] or "nan"),
            entry["source"],
        )
        for entry in _entries("values.csv")
        if entry["file"].startswith(f"{collection}/")
    ]


def computed() -> list[ComputedRow]:
    return [
        ComputedRow(
            entry["file"],
            int(entry["max_open"]),
            int(entry["requirement"]),
            [float(weight) for weight in entry["rank_weights"].split()] or None,
            float(entry["penalty"]) if entry["penalty"] else None,
            None if entry["opening_cost"] == "file" else float(entry["opening_cost"]),
            float(entry["value"]),
        )
        for entry in _entries("computed.csv")
    ]


def _entries(table: str) -> list[dict[str, str]]:
    return list(csv.DictReader((FOLDER / table).read_text().splitlines()))
