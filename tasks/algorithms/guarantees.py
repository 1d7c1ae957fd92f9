"""What a theorem promises about an algorithm's cost, and on which instances."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from tasks.algorithms.conditions import MODEL_FIELDS
from tasks.arrays import Floats, Mask
from tasks.errors import InputError, suggestion
from tasks.parameter import Parameter
from tasks.tolerances import SAME_RATIO

Facts = Callable[[str], Floats]
"""Gives one of the variables of `tasks.algorithms.conditions`, for each of some instances."""

_CONDITIONS = {  # each is met where this variable has this value
    "metric": ("metric_violation", 0),
    "equal_requirements": ("equal_requirements", 1),
    "unit_requirements": ("greatest_requirement", 1),
    "every_start_day": ("every_start_day", 1),
    "no_opening_costs": ("has_opening_costs", 0),
    "no_leasing": ("is_leasing", 0),
    "no_limit": ("has_limit", 0),
    "no_weights": ("has_weights", 0),
    "no_penalty": ("has_penalty", 0),
    "no_must_open": ("has_must_open", 0),
}
_HARMONIC = {"k": "greatest_requirement", "n": "client_count"}
_FORMULA = re.compile(r"\s*(?:(\d+\.?\d*)\s*[*×]?\s*)?H_([kn])\s*")

_KEYS = ("ratio", "against", "conditions", "in_expectation")
_RATIO = Parameter(float, None, "greatest cost, as a multiple", least=1)
_AGAINST = Parameter(str, "optimum", "what the cost is compared with", choices=("lp", "optimum"))
_CONDITION = Parameter(str, "metric", "what an instance must be", choices=tuple(_CONDITIONS))
_IN_EXPECTATION = Parameter(bool, False, "whether only the mean over draws is bounded")


class Guarantee(NamedTuple):
    """A proven bound on an algorithm's cost, as a multiple of the LP or of the optimum.

    It holds on the instances that meet all its `conditions`. With `harmonic` "k" or "n", the
    `factor` is multiplied by H_k = 1 + 1/2 + … + 1/k for the greatest requirement k, or by H_n for
    n clients.
    """

    factor: float
    against: str = "optimum"
    conditions: tuple[str, ...] = ("metric",)
    in_expectation: bool = False
    harmonic: str = ""

    @classmethod
    def from_table(cls, table: object) -> Self:
        """What a study declares: a ratio such as 3 or "2 H_k", alone or in a table."""
        keys: Mapping[str, Any] = table if isinstance(table, Mapping) else {"ratio": table}
        for key in keys:
            if key not in _KEYS:
                raise InputError(f"A guarantee has no key {key!r}. {suggestion(str(key), _KEYS)}")
        if "ratio" not in keys:
            raise InputError("A guarantee needs a ratio, such as guarantee = { ratio = 3 }.")
        factor, harmonic = _ratio(keys["ratio"])
        given = keys.get("conditions", "metric")
        listed = given if isinstance(given, list | tuple) else [given]
        conditions = {_CONDITION.coerce("A guarantee's condition", each) for each in listed}
        return cls(
            factor,
            str(_AGAINST.coerce("against", keys.get("against", "optimum"))),
            tuple(name for name in _CONDITIONS if name in conditions),
            bool(_IN_EXPECTATION.coerce("in_expectation", keys.get("in_expectation", False))),
            harmonic,
        )

    @property
    def formula(self) -> str:
        """Such as "1.61", "3 H_k" or "H_n"."""
        if not self.harmonic:
            return f"{self.factor:g}"
        if self.factor == 1:
            return f"H_{self.harmonic}"
        return f"{self.factor:g} H_{self.harmonic}"

    def ratio(self, facts: Facts) -> Floats | float:
        """The value of the formula on each instance."""
        if not self.harmonic:
            return self.factor
        from scipy.special import digamma

        return self.factor * (digamma(facts(_HARMONIC[self.harmonic]) + 1) + np.euler_gamma)

    def applies(self, facts: Facts) -> Mask:
        """Where every condition is known to hold."""
        met: Mask = np.asarray(True)
        for condition in self.conditions:
            variable, value = _CONDITIONS[condition]
            known = facts(variable)
            if variable in MODEL_FIELDS:  # where these are not recorded, they did not exist yet
                known = np.where(np.isnan(known) & ~np.isnan(facts("is_leasing")), 0, known)
            met = met & (known == value)
        return met

    def conditions_worth_naming(self, facts: Facts) -> list[str]:
        """The conditions, without those that exclude a kind of problem that does not occur."""
        named = []
        for condition in self.conditions:
            variable, _ = _CONDITIONS[condition]
            if variable not in ("is_leasing", *MODEL_FIELDS) or np.any(facts(variable) == 1):
                named.append(condition)
        return named


def _ratio(given: object) -> tuple[float, str]:
    """The `factor` and `harmonic` of a ratio as a study gives it."""
    if not isinstance(given, str):
        return float(_RATIO.coerce("A guarantee's ratio", given)), ""
    if not (match := _FORMULA.fullmatch(given)):
        raise InputError(
            f"A guarantee's ratio cannot be {given!r}. Give a number without quotes, or a multiple "
            'of a harmonic number: "3 H_k" for the greatest requirement, "H_n" for the clients.'
        )
    return float(_RATIO.coerce("A guarantee's ratio", float(match[1] or 1))), match[2]


# The guarantees of the built-in algorithms, as functions of their parameters.

Guarantees = list[Guarantee]

# A facility that must open is one that costs nothing, once it is paid for. So the theorems on the
# plain problem cover `must_open`. None of them is proven for our use of weights or penalties.
_PLAIN = ("no_limit", "no_weights", "no_penalty")
_METRIC = ("metric", "no_leasing", *_PLAIN)
_UNIFORM = ("metric", "equal_requirements", "no_leasing", *_PLAIN)
_UNIT = ("metric", "unit_requirements", "no_leasing")


def of_ss() -> Guarantees:
    return [Guarantee(4, "lp", _METRIC)]


def of_local(effort: int) -> Guarantees:
    """Arya et al.: it holds for any solution that no opening, closing or swap improves."""
    return [Guarantee(3, "optimum", (*_UNIT, *_PLAIN))]


def of_swap() -> Guarantees:
    """Arya et al.: the first is for the k-median problem, and the second is that of `local`."""
    k_median = (*_UNIT, "no_opening_costs", "no_weights", "no_penalty", "no_must_open")
    return [Guarantee(5, "optimum", k_median), Guarantee(3, "optimum", (*_UNIT, *_PLAIN))]


def of_bss_rounding(gamma: float) -> Guarantees:
    """Opening costs grow by γ, and service costs by no more once γ − 1 ≥ 1/e + 2 exp(−γ)."""
    covered = 1 + 1 / math.e + 2 * math.exp(-gamma) <= gamma <= 2
    return [Guarantee(gamma, "lp", _METRIC, in_expectation=True)] if covered else []


def of_gmm_filtering(theta: float | None, augment: bool, thresholds: int) -> Guarantees:
    if theta is None:
        return [Guarantee(2.408 if augment else 3.16, "lp", _METRIC)]
    if theta == 1:
        return []
    return [Guarantee(_rounded_up(max(1 / theta, 3 / (1 - theta))), "lp", _METRIC)]


def of_jms_greedy() -> Guarantees:
    return [Guarantee(1.61, "lp", _UNIFORM)]


def of_jms_scaled(delta: float) -> Guarantees:
    """From the two factors of `jms-greedy`: 1.11 on opening costs and 1.78 on service costs."""
    if delta < 1:
        return []
    return [Guarantee(_rounded_up(max(1.11 + math.log(delta), 1 + 0.78 / delta)), "lp", _UNIFORM)]


def of_jv_phases() -> Guarantees:
    return [Guarantee(3, "lp", _METRIC, harmonic="k")]


def of_star_greedy() -> Guarantees:
    """The second guarantee needs no metric, so it also covers penalties.

    A penalty acts like a facility that costs nothing to open, and serves at that price.
    """
    any_costs = Guarantee(1, "lp", ("no_limit", "no_weights"), harmonic="n")
    return [Guarantee(1.861, "lp", _UNIFORM), any_costs]


def of_nw_leasing(prune: bool) -> Guarantees:
    return [Guarantee(3, "lp", ("metric", "unit_requirements", "every_start_day", *_PLAIN))]


def _rounded_up(ratio: float) -> float:
    """To two decimals, as papers give their ratios."""
    return math.ceil(100 * ratio - SAME_RATIO) / 100
