"""On a worker: certify an instance's optimum, and hold the cube's numbers against it."""

import zlib
from enum import StrEnum
from math import inf, isclose, nan
from typing import TYPE_CHECKING, NamedTuple

from clusters import isolation
from sweep.user_code import PackedFunction
from tasks import clock
from tasks.evaluation.kept import decode
from tasks.families import Family
from tasks.families.own import Own
from tasks.instance import Instance, costs_of
from tasks.tolerances import BOUND_ROUNDING

if TYPE_CHECKING:
    from tasks.certificates.checker import Checked

_PATIENCE_SECONDS = 120.0
"""An instance that takes this long beyond twice its time limit is given up."""


class KeptSolution(NamedTuple):
    """A solution among the cube's notes, and the cost that the cube gives for it."""

    owner: str
    cost: float
    text: str


class Claim(NamedTuple):
    """What a cube says about one instance, and what it takes to draw that instance again."""

    coordinates: dict[str, object]
    family: Family
    seed: int
    fingerprint: int
    mean_service_cost: float
    bounds: dict[str, float]
    """The numbers that no solution may undercut, by the words for them in a message."""
    costs: dict[str, float]
    """The numbers that some solution must cost."""
    solutions: list[KeptSolution]


class Standing(StrEnum):
    """What came of an instance's claim."""

    CERTIFIED = "certified"
    BOUNDED = "bounded"
    CONTRADICTED = "contradicted"


class Contradiction(NamedTuple):
    """A number in the cube, and the number that shows it to be wrong."""

    message: str
    stored: float
    found: float
    is_bound_too_high: bool = False
    """Whether it is a false optimum or bound, which solving again corrects."""


class Finding(NamedTuple):
    """What the checker has established about one instance."""

    coordinates: dict[str, object]
    standing: Standing
    cost: float = nan
    lower_bound: float = 0.0
    contradictions: tuple[Contradiction, ...] = ()
    failure: str = ""
    """Why there is no certificate, if there is none."""


def judge(claims: list[Claim], generator: PackedFunction | None, seconds: float) -> list[Finding]:
    """The Dask task. The work is done in a subprocess, so a crash costs only its own instance."""
    findings: list[Finding] = []
    while waiting := claims[len(findings) :]:
        try:
            isolation.call(_judge_all, waiting, generator, seconds, on_message=findings.append)
        except (isolation.TimedOut, isolation.Crashed) as error:
            if len(findings) < len(claims):
                findings.append(_unchecked(claims[len(findings)], str(error)))
    return findings


def _judge_all(
    channel: isolation.Channel,
    claims: list[Claim],
    generator: PackedFunction | None,
    seconds: float,
) -> None:
    def set_limit(is_compiling: bool) -> None:
        channel.limit(None if is_compiling else 2 * seconds + _PATIENCE_SECONDS)

    function = generator.load() if generator else None
    checked_by_fingerprint: dict[int, Checked] = {}
    with clock.watched(set_limit):
        for claim in claims:
            set_limit(False)
            family = claim.family
            if isinstance(family, Own) and function:
                family = family.holding(function)
            try:
                instance, _ = family.drawn(claim.seed)
                channel.send(_judged(claim, instance, seconds, checked_by_fingerprint))
            except Exception as error:
                channel.send(_unchecked(claim, f"{type(error).__name__}: {error}"))


def _unchecked(claim: Claim, reason: str) -> Finding:
    return Finding(claim.coordinates, Standing.BOUNDED, failure=reason.strip().partition("\n")[0])


def _judged(
    claim: Claim, instance: Instance, seconds: float, known: "dict[int, Checked]"
) -> Finding:
    """`known` has the results for the instances before it, of which this may be a copy."""
    from tasks.certificates.certifying import certificate_of
    from tasks.certificates.checker import checked

    drawn = instance.fingerprint
    if drawn != claim.fingerprint and not _differs_by_processor(claim, instance):
        message = f"The fingerprint is {claim.fingerprint}, but the instance has {drawn}."
        differs = Contradiction(message, claim.fingerprint, drawn)
        return Finding(claim.coordinates, Standing.CONTRADICTED, contradictions=(differs,))
    if drawn not in known:
        known[drawn] = checked(instance, certificate_of(instance, seconds))
    cost, lower_bound, is_optimal = known[drawn]

    found = []
    for owner, stored, text in claim.solutions:
        price = _price(instance, text)
        cost = min(cost, price)
        if not isclose(price, stored, rel_tol=2 * BOUND_ROUNDING):
            outcome = f"costs {price!r}" if price < inf else "is not feasible"
            message = f"The cost of {owner} is {stored!r}, but its kept solution {outcome}."
            found.append(Contradiction(message, stored, price))
    for name, stored in claim.bounds.items():
        if stored > cost * (1 + BOUND_ROUNDING):
            message = f"The {name} is {stored!r}, but a solution costs {cost!r}."
            found.append(Contradiction(message, stored, cost, is_bound_too_high=True))
    for name, stored in claim.costs.items():
        if stored < lower_bound * (1 - BOUND_ROUNDING):
            message = f"The {name} is {stored!r}, but no solution costs less than {lower_bound!r}."
            found.append(Contradiction(message, stored, lower_bound))
    found = found or _costs_below_bounds(claim)
    standing = Standing.CERTIFIED if is_optimal else Standing.BOUNDED
    if found:
        standing = Standing.CONTRADICTED
    return Finding(claim.coordinates, standing, cost, lower_bound, tuple(found))


def _differs_by_processor(claim: Claim, instance: Instance) -> bool:
    """Whether this is the cube's instance but for the last digits that its processor gave it."""
    costs = costs_of(instance)
    return costs.depends_on_processor and isclose(
        costs.mean, claim.mean_service_cost, rel_tol=BOUND_ROUNDING
    )


def _costs_below_bounds(claim: Claim) -> list[Contradiction]:
    """Where the cube contradicts itself, which a certificate with a gap may not reveal."""
    found = []
    for name, stored in claim.costs.items():
        for bound_name, bound in claim.bounds.items():
            if stored < bound * (1 - 2 * BOUND_ROUNDING):
                message = (
                    f"The {name} is {stored!r}, which is below the stored {bound_name}, {bound!r}."
                )
                found.append(Contradiction(message, stored, bound))
                break
    return found


def _price(instance: Instance, text: str) -> float:
    """What the checker finds a kept solution to cost; inf if it is damaged or infeasible."""
    from tasks.certificates.checker import price

    try:
        opened, assignment = decode(text)
        return price(instance, opened, assignment.facility, assignment.client)
    except (ValueError, IndexError, zlib.error):
        return inf
