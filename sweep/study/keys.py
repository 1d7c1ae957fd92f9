"""The checks of a study's single keys. Each takes what a user gave, and returns what is kept."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from sweep import user_code
from sweep.study.limits import MAX_CHECKPOINTS, MAX_STEPS
from sweep.study.values import optional_list, short_axis
from sweep.user_code import Given
from tasks.errors import InputError, suggestion
from tasks.evaluation.measures import BREAKDOWN
from tasks.families import FAMILIES, Family, own
from tasks.parameter import Parameter

BUILT_IN_MEASURES = ("conditions", BREAKDOWN)

_STEP = Parameter(float, 1.0, "step size")
_CHECKPOINT = Parameter(float, None, "seconds", least=1e-9)


def grid_tables(given: object) -> Sequence[Mapping[str, Any]]:
    if given is None or isinstance(given, Mapping):
        return [given or {}]
    if isinstance(given, list | tuple) and given and all(isinstance(g, Mapping) for g in given):
        return given
    raise InputError("grid must be a table of parameters, or a list of such tables.")


def checked_seed(given: object) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 0:
        raise InputError(f"seed must be a whole number from 0 up, but is {given!r}.")
    return int(given)


def checked_steps(given: object, algorithms: Mapping[str, object]) -> tuple[float, ...]:
    steps = short_axis("steps", _STEP, given, MAX_STEPS)
    if 0 in steps and "jv-2013" in algorithms:
        raise InputError("jv-2013 needs steps above 0. Drop it, or drop the step 0.")
    return steps


def checked_checkpoints(given: object) -> tuple[float, ...]:
    if given is None or (isinstance(given, list | tuple) and not given):
        return ()
    return short_axis("checkpoints", _CHECKPOINT, given, MAX_CHECKPOINTS)


def checked_family(given: Given, folder: Path) -> type[Family]:
    name = user_code.name_of(given, "family", FAMILIES)
    if name in FAMILIES:
        return FAMILIES[name]
    function = user_code.pack(given, folder)[1] if isinstance(given, str) else given
    return own.described(own.describe(name, function))


def checked_measures(given: object, taken: set[str]) -> dict[str, Given]:
    measures: dict[str, Given] = {}
    for each in optional_list("measures", given):
        # A function of the user's may be called breakdown, as it could before ours existed.
        is_a_function = not isinstance(each, str) or ":" in each
        name = user_code.name_of(
            each, "measure", ["conditions"] if is_a_function else BUILT_IN_MEASURES
        )
        if name in taken or measures.setdefault(name, each) != each:
            raise InputError(f"The measure {name!r} clashes with another function. Rename one.")
    return measures


def checked_depends(given: object) -> tuple[str, ...]:
    patterns = optional_list("depends", given)
    for pattern in patterns:
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(f"depends must hold paths or globs in quotes, but holds {pattern!r}.")
    return tuple(dict.fromkeys(Path(pattern).as_posix() for pattern in patterns))


def checked_cubes(given: object) -> tuple[str, ...]:
    cubes = optional_list("optima_from", given)
    for cube in cubes:
        if not isinstance(cube, str | os.PathLike):
            raise InputError(f"optima_from must hold paths of cubes in quotes, but holds {cube!r}.")
    return tuple(dict.fromkeys(map(os.fspath, cubes)))


def checked_paired(given: object, family: type[Family]) -> tuple[str, ...]:
    names, known = optional_list("paired", given), family.parameters()
    for name in names:
        if not isinstance(name, str) or name not in known:
            hint = suggestion(str(name), known)
            raise InputError(f"paired names {name!r}, which is no parameter of the family. {hint}")
    return tuple(sorted(set(names)))


def checked_read(given: object, family: str) -> tuple[dict[str, Any], list[int] | None]:
    """The options for reading, and apart from them any range for `max_open`, which is an axis."""
    if not given:
        return {}, None
    if family != "files" or not isinstance(given, Mapping):
        raise InputError('It is a table of options for reading, and needs family = "files".')
    from tasks.formats.options import Options, range_of_limits

    plain = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in given.items()}
    options = {str(key).replace("-", "_"): value for key, value in plain.items()}
    if limits := range_of_limits(options.get("max_open")):
        del options["max_open"]
    Options.from_keywords(options)
    return options, limits
