"""The configurations that statistics compare, and where their runs lie in a cube."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import isclose
from typing import NamedTuple

import numpy as np
import xarray as xr

from tasks.algorithms.variant import Variant, matching_labels, split_step, variant_of
from tasks.errors import InputError, suggestion
from tasks.evaluation.protocol import Run

Names = str | Sequence[str]

TRAITS = ("uses_step", "uses_relaxation")
_MOST_SUGGESTED = 20


class Repeat(NamedTuple):
    """One repeat of a configuration, with its position along `algorithm` and `step`.

    A run that takes no step is stored at every step, and has the position None.
    """

    run: Run
    algorithm: int
    step: int | None


class Configuration(NamedTuple):
    """An algorithm at one value of each parameter and at one step, with all its repeats.

    It is what a row of a table or a line of a figure stands for.
    """

    run: Run  # its label has no mark of a repeat
    label: str  # "jv", or "jv@0.1" where the cube has several steps
    uses_relaxation: bool
    row: int  # among the cube's configurations
    repeats: tuple[Repeat, ...]
    rows: slice  # of its repeats, in what `Cells.read` gives

    @property
    def variant(self) -> Variant:
        return variant_of(self.run.algorithm)

    @property
    def order(self) -> tuple[object, ...]:
        return self.variant.order, self.run.step or 0


def configurations(cube: xr.Dataset, names: Names | None = None) -> list[Configuration]:
    """The named configurations, or else all in the cube's order. Variants are sorted by value."""
    if "algorithm" not in cube.coords and not np.any(cube.variables.get("run_status", 0)):
        return named([], names)
    for name in ("algorithm", *TRAITS):
        if name not in cube.variables:
            raise InputError(f"The coordinate {name!r} is missing. Select without drop=True.")
    steps = np.ravel(cube["step"]).tolist() if "step" in cube.coords else []
    uses_relaxation = _trait(cube, "uses_relaxation")
    every = []
    for row, (run, repeats) in enumerate(_repeats_by_run(cube, steps).items()):
        label = run.algorithm
        if run.step is not None and len(steps) > 1:
            label += f"@{run.step:.12g}"
        with_lp = uses_relaxation[repeats[0].algorithm]
        every.append(Configuration(run, label, with_lp, row, tuple(repeats), slice(0)))
    return _numbered(named(every, names))


def _numbered(chosen: Sequence[Configuration]) -> list[Configuration]:
    """The same configurations, with rows that count from 0 in this order."""
    ends = pairwise(accumulate((len(each.repeats) for each in chosen), initial=0))
    return [chosen[row]._replace(row=row, rows=slice(*cut)) for row, cut in enumerate(ends)]


def _repeats_by_run(cube: xr.Dataset, steps: Sequence[float]) -> dict[Run, list[Repeat]]:
    labels = [str(label) for label in np.ravel(cube["algorithm"].compute(scheduler="sync"))]
    variants = [variant_of(label) for label in labels]
    bases = {base: k for k, base in enumerate(dict.fromkeys(each.base for each in variants))}
    order = sorted(range(len(labels)), key=lambda k: (bases[variants[k].base], variants[k].order))
    uses_step = _trait(cube, "uses_step")
    found = defaultdict(list)
    for position in order:
        label, unmarked = labels[position], variants[position].without_repeat.label
        if uses_step[position] and "step" in cube.coords:
            for step_position, step in enumerate(steps):
                found[Run(unmarked, step)].append(Repeat(Run(label, step), position, step_position))
        else:
            found[Run(unmarked, None)].append(Repeat(Run(label, None), position, None))
    return found


def _trait(cube: xr.Dataset, name: str) -> list[bool]:
    """A trait of each algorithm. A concatenation may have added dimensions, with NaN in gaps."""
    holds = cube[name].variable.compute(scheduler="sync") == 1
    holds = holds.any([dim for dim in holds.dims if dim != "algorithm"])
    return list(np.broadcast_to(holds.values, cube.sizes.get("algorithm", 1)).tolist())


def named(known: Sequence[Configuration], names: Names | None) -> list[Configuration]:
    """The configurations that some names stand for, by the rule of `matching_labels`; None is all.

    "@0.1" after a name picks a step.
    """
    if names is None:
        return list(known)
    found: dict[int, Configuration] = {}
    for name in [names] if isinstance(names, str) or not np.iterable(names) else names:
        if not (matches := _matches(known, str(name))):
            raise InputError(f"The cube has no algorithm {name!r}. {_hint(known, str(name))}")
        found |= {configuration.row: configuration for configuration in matches}
    return list(found.values())


def _matches(known: Sequence[Configuration], name: str) -> list[Configuration]:
    name, step = split_step(name)
    if step is not None:
        known = [e for e in known if e.run.step is not None and isclose(step, e.run.step)]
    labels = set(matching_labels(name, (r.run.algorithm for e in known for r in e.repeats)))
    return [e for e in known if all(repeat.run.algorithm in labels for repeat in e.repeats)]


def _hint(known: Sequence[Configuration], name: str) -> str:
    label, _ = split_step(name)
    if variant_of(label).repeat:
        return "Statistics combine the repeats: leave out the #, or select that repeat first."
    if not (labels := [configuration.label for configuration in known]):
        return "It holds no algorithms."
    if len(labels) > _MOST_SUGGESTED:
        base = variant_of(label).base
        own = [configuration.label for configuration in known if configuration.variant.base == base]
        labels = own[:_MOST_SUGGESTED] or list(dict.fromkeys(e.variant.base for e in known))
    return suggestion(name, labels)
