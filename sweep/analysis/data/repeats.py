"""Noticing that a selection holds only some of the repeats of an algorithm.

Repeat 0 has no mark in its label, so `sel(algorithm="greedy")` picks that one run. Its statistics
would look like those of the whole algorithm.
"""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import xarray as xr

from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.provenance import history_of, listed_algorithms, study_of
from tasks.algorithms.variant import Variant, variant_of

_Entry = dict[str, Any]
"""An algorithm's table in a study."""


def missing_repeats(cube: xr.Dataset, configurations: Sequence[Configuration]) -> str:
    """A sentence about the repeats that were run but are not selected. It is empty if none are."""
    entries = _entries_with_repeats(cube)
    short = {}
    for configuration in configurations:
        variant = configuration.variant
        run = [entry["repeats"] for entry in entries[variant.base] if _lists(entry, variant)]
        if len(configuration.repeats) < max(run, default=1):
            short[variant.label] = f"{len(configuration.repeats):,} of the {max(run):,} repeats"
    if not short:
        return ""
    (label, share), *others = short.items()
    rest = ", and lacks repeats of others too" if others else ""
    return f"This selection has only {share} of {label}{rest}."


def warn_of_missing_repeats(cube: xr.Dataset, configurations: Sequence[Configuration]) -> None:
    """Warn the caller of the public method that calls this function."""
    if sentence := missing_repeats(cube, configurations):
        warnings.warn(
            f"{sentence} Each repeat has a label of its own along `algorithm`, and the plain name "
            "is repeat 0. To select them all, use cube.sweep.unstack().sel(algorithm=…).",
            stacklevel=3,
        )


def _entries_with_repeats(cube: xr.Dataset) -> dict[str, list[_Entry]]:
    """By algorithm, the tables that asked for repeats, in all the studies that ran into a cube."""
    entries: dict[str, list[_Entry]] = defaultdict(list)
    for event in history_of(cube) or [{"study": study_of(cube)}]:
        if "dropped" in event:
            for name in map(str, event["dropped"].get("algorithm", ())):
                is_one_variant = "(" in name and "#" not in name
                if not is_one_variant:  # How many repeats are left is no longer known.
                    entries.pop(variant_of(name).base, None)
        elif "kept_as" in event:
            for old, new in event["kept_as"].items():
                entries[new] = entries.pop(old, [])
        elif "merged" not in event:
            for base, entry in listed_algorithms(event.get("study", {})):
                if "repeats" in entry:
                    entries[base].append(entry)
    return entries


def _lists(entry: _Entry, variant: Variant) -> bool:
    """Whether a table stands for a variant. A range is taken to include any value."""
    given = {k: v for k, v in entry.items() if k not in ("name", "repeats", "guarantee")}
    return given.keys() == variant.parameters.keys() and all(
        not isinstance(given[name], list) or value in given[name]
        for name, value in variant.settings
    )
