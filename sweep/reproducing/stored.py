"""One instance of a cube, or of a selection from one, found by its coordinates."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import xarray as xr

from sweep.analysis.data.selection import with_repeats_in_labels
from sweep.cube.format.coordinates import RESERVED_NAMES
from sweep.cube.format.header import Header
from sweep.cube.format.layout import Traits
from sweep.cube.format.variables import is_ours
from sweep.cube.locations import read_note
from sweep.cube.reading.origin import is_solving
from sweep.cube.reading.reader import read_dataset
from sweep.paths import Location
from sweep.user_input import choices, plain
from sweep.wording import spell, spelled
from tasks.algorithms.variant import Variant, matching_labels, parse_label, split_step
from tasks.errors import InputError, suggestion
from tasks.evaluation.measures import Names
from tasks.evaluation.protocol import Run
from tasks.families import Family
from tasks.parameter import Parameter, Value

Cube = Location | xr.Dataset

_RUN_AXES = ("algorithm", "step")
_COUNT = Parameter(int, None, "replicate or repeat")
_STEP = Parameter(float, None, "step")


class StoredInstance:
    """An instance in a cube, with what the cube holds about it and all that it takes to redraw it.

    It is found by its coordinates, which may leave out an axis that has one value. They may also
    name one of its runs: see `run`.
    """

    def __init__(self, cube: Cube, coordinates: Mapping[str, Any]) -> None:
        cube = cube if isinstance(cube, xr.Dataset) else read_dataset(cube)
        self._cube = with_repeats_in_labels(cube)
        self.source = cube.encoding.get("source")
        self.header = Header.from_attributes(self._cube.attrs, self.source or "The cube")
        self._given = dict(coordinates)
        self._labels = [str(label) for label in self._axis("algorithm")]
        self._parameters = {
            name for label in self._labels for name in parse_label(label).parameters
        }
        self._run_coordinates = {"repeat", "base", *_RUN_AXES, *Traits._fields, *self._parameters}
        kind = self.header.family_type()
        axes = self._instance_axes(kind)
        point = self._given_point(kind, axes)
        # A name that is no axis stays in, for the family to refuse with a suggestion.
        self.family = kind.from_point(
            {
                name: value
                for name, value in point.items()
                if name in kind.parameters() or name not in axes
            }
        )
        where = {name: (point | self.family.point()).get(name) for name in axes}
        self._check(where, axes)
        index = {name: axes[name].index(value) for name, value in where.items()}
        self.cell = self._cube.isel(index, missing_dims="ignore")
        if is_solving(self.cell):  # or each value that is read would solve the instance again
            self.cell = self.cell.compute()
        if not self.value("status") > 0:
            raise InputError(
                f"No study has asked for {' '.join(spelled(where))}: it lies outside the grids."
            )
        replicate = int(_COUNT.coerce("replicate", where.get("replicate", 0)))
        self.seed = self.family.seed(self.header.key("seed"), replicate, self.header.key("paired"))
        self.axis_values = self.family.point() | {"replicate": replicate}

    def value(self, name: str, run: Run | None = None) -> float:
        """What the cube holds here, for the instance or for one of its runs."""
        if name not in self.cell:
            return math.nan
        variable = self.cell[name]
        if run:
            index = {"algorithm": self._axis("algorithm").index(run.algorithm)}
            if run.step is not None:
                index["step"] = self._axis("step").index(run.step)
            variable = variable.isel(index, missing_dims="ignore")
        return float(np.fmax.reduce(np.ravel(variable.compute(scheduler="sync"))))

    @property
    def runs(self) -> list[Run]:
        """Each algorithm of the cube, at each step if it takes one."""
        steps: list[Any] = self._axis("step")
        return [
            Run(label, step)
            for label, uses_step in zip(self._labels, self._axis("uses_step"), strict=True)
            for step in (steps if uses_step else [None])
        ]

    def run(self, algorithm: object) -> Run | None:
        """The run that a label means, with the coordinates `step`, `repeat` and any parameters.

        With no label it is the one that has been selected, or else None, which is the solve.
        """
        if algorithm is None and self._cube["algorithm"].ndim:
            return None
        algorithm = self._labels[0] if algorithm is None else algorithm
        text, step = split_step(str(plain(algorithm, [""])))
        variant, labels = parse_label(text), self._labels
        for name in self._parameters & self._given.keys():
            like = [parse_label(label).parameters.get(name) for label in labels]
            if (value := plain(self._given[name], like)) is not None:
                if spell(variant.parameters.get(name, value)) != spell(value):
                    raise InputError(f"{name}={spell(value)} contradicts the label {text}.")
                variant = Variant.of(
                    variant.base, {name: cast(Value, value)} | variant.parameters, variant.repeat
                )
        repeat = plain(self._given.get("repeat"), [0])
        variant = variant._replace(repeat=int(_COUNT.coerce("repeat", repeat or variant.repeat)))
        label = self._one_label(variant, text)
        uses_step = np.broadcast_to(np.ravel(self._cube["uses_step"]), len(labels))
        if not uses_step[labels.index(label)]:
            return Run(label, None)
        steps = self._axis("step")
        given = plain(self._given.get("step"), steps) if step is None else step
        if given is None and len(steps) > 1:
            raise InputError(f"Say which step. {choices({'step': steps})}")
        if (chosen := _STEP.coerce("step", steps[0] if given is None else given)) not in steps:
            raise InputError(f"There is no step={spell(chosen)}. {choices({'step': steps})}")
        return Run(label, float(chosen))

    def _one_label(self, variant: Variant, text: str) -> str:
        """The label for `variant`: the user's `text`, with the parameters given beside it."""
        name = variant.without_repeat.label if variant.settings else text.partition("#")[0]
        found = matching_labels(f"{name}#{variant.repeat}", self._labels)
        if len(found) > 1:
            raise InputError(f"Say which variant. {choices({'algorithm': found})}")
        if not found:
            own = matching_labels(variant.base, self._labels)
            hint = choices({"algorithm": own}) if own else suggestion(variant.label, self._labels)
            raise InputError(f"The cube has no algorithm {variant.label!r}. {hint}")
        return found[0]

    def note(self, name: str) -> bytes | None:
        """A file under the cube's notes, if the cube has them."""
        return read_note(self.source, name) if self.source else None

    @property
    def names(self) -> Names:
        """Who uses each name in the cube, as a worker was told."""
        users = {
            str(name): variable.attrs.get("measured_by", "")
            for name, variable in self._cube.variables.items()
            if not is_ours(name, variable.attrs)
        }
        return Names(dict.fromkeys(RESERVED_NAMES, "") | users)

    def measures_of(self, run: Run) -> dict[str, float]:
        """The user's measures that the cube holds for a run."""
        names = [str(k) for k, v in self.cell.data_vars.items() if v.attrs.get("measure") == "run"]
        return {name: value for name in names if not math.isnan(value := self.value(name, run))}

    def _instance_axes(self, kind: type[Family]) -> dict[str, list[object]]:
        """The values of each coordinate that tells instances apart, also one that xarray added."""
        names = [*kind.parameters(), "replicate", *map(str, self._cube["status"].dims)]
        return {
            name: self._axis(name)
            for name in dict.fromkeys(names)
            if name in self._cube.coords and name not in self._run_coordinates
        }

    def _given_point(self, kind: type[Family], axes: dict[str, list[object]]) -> dict[str, object]:
        """The instance's coordinates as given, with the value of each axis that has only one."""
        known = kind.parameters()
        point = {name: axis[0] for name, axis in axes.items() if len(axis) == 1}
        for name, value in self._given.items():
            if name not in self._run_coordinates:
                like = axes.get(name) or [known[name].default if name in known else None]
                point[name] = plain(value, like)
        missing = {
            name: axis for name, axis in axes.items() if name not in point and None not in axis
        }
        if missing and point.keys() <= {
            *known,
            *axes,
        }:  # else a misspelt name is the likelier fault
            raise InputError(f"Say which {', '.join(missing)}. {choices(missing)}")
        return point

    def _axis(self, name: str) -> list[object]:
        values = np.ravel(self._cube[name].compute(scheduler="sync")).tolist()
        return [plain(value, ()) for value in values]

    def _check(self, where: dict[str, Any], axes: dict[str, list[object]]) -> None:
        """Refuse a value that is not on its axis, or that differs where the cube has no axis."""
        for name, value in where.items():
            if value not in axes[name]:
                raise InputError(
                    f"There is no {name}={spell(value)}. {choices({name: axes[name]})}"
                )
        kind, values = type(self.family), self.family.point()
        on_axes = kind.from_point({name: values[name] for name in axes if name in values}).point()
        for name, value in on_axes.items():
            if values[name] != value:
                raise InputError(
                    f"The cube has no axis {name}: all of it has {name}={spell(value)}."
                )
