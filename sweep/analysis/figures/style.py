"""The look of each algorithm. It follows from the name alone, so it is the same in every figure."""

from collections.abc import Iterator, Sequence
from colorsys import hls_to_rgb
from hashlib import blake2s
from itertools import product
from typing import Any

import xarray as xr
from matplotlib.colors import to_hex

from sweep.analysis.data.configurations import Configuration
from sweep.analysis.data.provenance import history_of, listed_algorithms, study_of
from tasks.algorithms.variant import Variant

Look = dict[str, Any]
"""The properties of a Matplotlib line, such as its colour, marker and label."""

# Okabe and Ito's colours, then Tol's. Both sets are made for colour-blind readers; markers tell
# the algorithms apart in grey print.
_BUILT_IN = {
    "ss": ("#0072B2", "o"),
    "jv": ("#D55E00", "s"),
    "ssjv": ("#009E73", "^"),
    "rr": ("#CC79A7", "D"),
    "jv-2013": ("#E69F00", "v"),
    "local": ("#56B4E9", "P"),
    "swap": ("#44AA99", "H"),
    "bss-rounding": ("#332288", "h"),
    "gmm-filtering": ("#999933", "<"),
    "jms-greedy": ("#882255", "X"),
    "jms-scaled": ("#AA4499", "p"),
    "jv-phases": ("#000000", "d"),
    "star-greedy": ("#777777", "*"),
    "nw-leasing": ("#117733", ">"),
}
_SATURATION = 0.8  # of the colour of a user's algorithm
_MARKERS = ("X", "*", "<", ">", "p", "h", "d", "H")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3)))
_FILLS = ("full", "none", "left", "bottom", "right", "top")

MOST_APART = len(_DASHES)
"""How many variants or steps of one algorithm can be told apart."""


def look(name: str) -> Look:
    """An algorithm's colour and marker. A user's algorithm gets them from a hash of its name."""
    if name in _BUILT_IN:
        colour, marker = _BUILT_IN[name]
    else:
        hue_byte, lightness_byte, marker_byte = blake2s(name.encode()).digest()[:3]
        lightness = 0.24 + 0.2 * lightness_byte / 256  # dark enough to show on white
        colour = to_hex(hls_to_rgb(hue_byte / 256, lightness, _SATURATION))
        marker = _MARKERS[marker_byte % len(_MARKERS)]
    return {"color": colour, "marker": marker}


def pattern(rank: int) -> Look:
    """The dashes and the marker's fill that tell an algorithm's line of this rank from the rest."""
    return {"linestyle": _DASHES[rank % MOST_APART], "fillstyle": _FILLS[rank % MOST_APART]}


def ranks(cube: xr.Dataset, variants: Sequence[Configuration]) -> list[int]:
    """The rank, for `pattern`, of each of these configurations of one algorithm.

    It is the configuration's place among all that the cube's studies ran, so that a selection from
    the cube keeps its patterns. If one is not found there, or two would share a pattern, they are
    numbered afresh.
    """
    known: dict[tuple[str, float | None], int] = {}
    for study in [*(run.get("study", {}) for run in history_of(cube)), study_of(cube)]:
        steps = [None] if variants[0].run.step is None else study.get("steps", [])
        for key in product(_labels(study, variants[0].variant.base), steps):
            known.setdefault(key, len(known) % MOST_APART)
    keys = [(each.run.algorithm, each.run.step) for each in variants]
    found = [known[key] for key in keys if key in known]
    return found if len(set(found)) == len(variants) else list(range(len(variants)))


def _labels(study: dict[str, Any], base: str) -> Iterator[str]:
    """The labels of the variants of the algorithm `base` that a stored study lists."""
    for listed, table in listed_algorithms(study):
        if listed == base:
            axes = {name: values for name, values in table.items() if isinstance(values, list)}
            for values in product(*axes.values()):
                yield Variant.of(base, dict(zip(axes, values, strict=True))).label
