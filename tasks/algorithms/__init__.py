"""The built-in algorithms, and what is proven about them.

Start with the table `BUILT_IN` below, which lets a driver plan a sweep without importing any
algorithm's code. Each algorithm has a module here, and is made from the parts in `steps`.

- `form`: the signature that built-in and users' algorithms share.
- `variant`: labels such as "local(effort=2)".
- `guarantees`: the proven ratios. `conditions` and `metric` measure whether they apply.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from types import MappingProxyType
from typing import NamedTuple

from tasks.algorithms import guarantees as proven
from tasks.algorithms.form import Algorithm, wants
from tasks.algorithms.variant import Variant
from tasks.errors import InputError, suggestion
from tasks.instance import Instance, costs_of
from tasks.model.limits import MAX_PAIRS
from tasks.parameter import Parameter

__all__ = ["BUILT_IN", "NEEDS_RELAXATION", "STEPPED", "Algorithm", "guarantees_of", "load", "wants"]


class BuiltIn(NamedTuple):
    """What a sweep needs to know of a built-in algorithm before it runs it."""

    function: str
    """As "module:name", within this package."""
    asks: tuple[str, ...] = ()
    """Which of `form.OFFERED` its signature asks for."""
    parameters: Mapping[str, Parameter] = MappingProxyType({})
    revision: int = 1
    """Raise it when the results change, so that a cube never mixes old ones with new."""
    keeps_to_a_limit: bool = False
    """Whether it opens no more than `max_open` facilities."""
    needs_every_pair: bool = False
    """Whether it cannot work on lists of the nearest facilities alone."""
    guarantees: Callable[..., proven.Guarantees] = lambda **_: []
    """Gives its guarantees, from the values of all its parameters."""


BUILT_IN = {
    "ss": BuiltIn("ss:ss", ("relaxation",), guarantees=proven.of_ss),
    "jv": BuiltIn("jv:jv", ("step",)),
    "ssjv": BuiltIn("ssjv:ssjv", ("relaxation", "step")),
    "rr": BuiltIn("rr:rr", ("relaxation",), keeps_to_a_limit=True),
    "jv-2013": BuiltIn("jv:jv_2013", ("step",)),
    "local": BuiltIn(
        "local:local",
        ("relaxation", "rng"),
        {"effort": Parameter(int, 8, "random roundings to search from", most=1e6)},
        keeps_to_a_limit=True,
        guarantees=proven.of_local,
    ),
    "swap": BuiltIn("swap:swap", keeps_to_a_limit=True, guarantees=proven.of_swap),
    "bss-rounding": BuiltIn(
        "bss:bss_rounding",
        ("relaxation", "rng"),
        {"gamma": Parameter(float, 1.7245, "factor on the LP's values", least=1, most=1e3)},
        needs_every_pair=True,
        guarantees=proven.of_bss_rounding,
    ),
    "gmm-filtering": BuiltIn(
        "gmm:gmm_filtering",
        ("relaxation",),
        {
            "theta": Parameter(float, None, "the one threshold to try", least=1e-3, most=1),
            "augment": Parameter(bool, True, "whether greedy augmentation follows"),
            "thresholds": Parameter(int, 32, "most thresholds to try, if theta is unset", least=1),
        },
        revision=2,
        needs_every_pair=True,
        guarantees=proven.of_gmm_filtering,
    ),
    "jms-greedy": BuiltIn(
        "greedy:jms_greedy", revision=2, needs_every_pair=True, guarantees=proven.of_jms_greedy
    ),
    "jms-scaled": BuiltIn(
        "greedy:jms_scaled",
        (),
        {"delta": Parameter(float, 1.504, "factor on the opening costs", most=1e3)},
        revision=2,
        needs_every_pair=True,
        guarantees=proven.of_jms_scaled,
    ),
    "jv-phases": BuiltIn(
        "jv_phases:jv_phases", revision=2, needs_every_pair=True, guarantees=proven.of_jv_phases
    ),
    "star-greedy": BuiltIn(
        "greedy:star_greedy", revision=2, needs_every_pair=True, guarantees=proven.of_star_greedy
    ),
    "nw-leasing": BuiltIn(
        "nw:nw_leasing",
        (),
        {"prune": Parameter(bool, True, "whether leases that serve nobody are dropped")},
        revision=2,
        needs_every_pair=True,
        guarantees=proven.of_nw_leasing,
    ),
}
STEPPED = frozenset(label for label, each in BUILT_IN.items() if "step" in each.asks)
NEEDS_RELAXATION = frozenset(label for label, each in BUILT_IN.items() if "relaxation" in each.asks)
KEEP_TO_A_LIMIT = tuple(label for label, each in BUILT_IN.items() if each.keeps_to_a_limit)


def check_keeps_to_a_limit(label: str) -> None:
    """Refuse a built-in algorithm that ignores `max_open`."""
    if label in BUILT_IN and not BUILT_IN[label].keeps_to_a_limit:
        raise InputError(
            f"{label} cannot keep to a limit on the number of facilities (max_open). The built-in "
            f"algorithms that can are {', '.join(KEEP_TO_A_LIMIT)}."
        )


def check_pairs_can_be_listed(label: str, instance: Instance) -> None:
    """Refuse a built-in algorithm that would need more pairs than can be listed."""
    if BUILT_IN[label].needs_every_pair and costs_of(instance).usable_counts.sum() > MAX_PAIRS:
        others = (name for name, each in BUILT_IN.items() if not each.needs_every_pair)
        raise InputError(
            f"{label} needs every pair, and {instance.facilities:,} facilities by "
            f"{instance.clients:,} clients are more than the limit of {MAX_PAIRS:,} pairs. These "
            f"need only each client's nearest facilities: {', '.join(others)}."
        )


@cache
def load(label: str) -> Algorithm:
    """The built-in algorithm with this label."""
    if label not in BUILT_IN:
        raise InputError(f"There is no algorithm {label!r}. {suggestion(label, BUILT_IN)}")
    module, name = BUILT_IN[label].function.split(":")
    function: Algorithm = getattr(import_module(f"{__name__}.{module}"), name)
    return function


def guarantees_of(variant: Variant) -> proven.Guarantees:
    """The guarantees of a built-in algorithm at these parameters. Any other has none."""
    if not (built_in := BUILT_IN.get(variant.base)):
        return []
    values = {
        name: variant.parameters.get(name, parameter.default)
        for name, parameter in built_in.parameters.items()
    }
    return built_in.guarantees(**values)
