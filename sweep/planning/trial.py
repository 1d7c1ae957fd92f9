"""What only calling a user's family can tell: which points it refuses, and what an edit changed."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from clusters import isolation
from clusters.isolation import reserve
from sweep.worker.batch import SweepSettings
from sweep.worker.solver import TrialDraw, try_draws
from tasks.errors import InputError
from tasks.evaluation.measures import BY_THE_FAMILY
from tasks.families import Family

if TYPE_CHECKING:
    from sweep.cube.storage.store import Store


def refusals(settings: SweepSettings, families: list[Family]) -> dict[Family, str]:
    """The points at which a user's family raises `ValueError`, each with the message."""
    with _subprocess_of_its_own():
        drawn = _tried(settings, [(family, 0) for family in families])
    pairs = zip(families, drawn, strict=True)
    return {family: each.refusal for family, each in pairs if each.refusal is not None}


def draws_the_same(settings: SweepSettings, family: type[Family], store: "Store") -> bool:
    """Whether a family gives every instance that a cube holds, with the same measures."""
    layout = store.layout
    names = [name for name, each in layout.variables.items() if each.measured_by == BY_THE_FAMILY]
    with _subprocess_of_its_own():
        for key in store.occupied():
            rows = np.flatnonzero(~np.isnan(store.read("fingerprint", key)))
            stored = {name: store.read(name, key) for name in ["fingerprint", *names]}
            # One goes first, since a real edit shows at once.
            for some in filter(len, (rows[:1], rows[1:])):
                points, which = layout.points(key, some)
                try:
                    families = [family.from_point(point) for point in points]
                except InputError:
                    return False
                replicates = layout.indices(key, some)[:, -1].tolist()
                draws = list(zip((families[k] for k in which), replicates, strict=True))
                for row, each in zip(some, _tried(settings, draws), strict=True):
                    found = {"fingerprint": each.fingerprint or math.nan, **(each.measures or {})}
                    if _known(found.items()) != _known((k, v[row]) for k, v in stored.items()):
                        return False
    return True


def _known(values: Iterable[tuple[str, float]]) -> dict[str, float]:
    return {name: value for name, value in values if not math.isnan(value)}


def _tried(settings: SweepSettings, draws: list[tuple[Family, int]]) -> list[TrialDraw]:
    """Draw some replicates in a subprocess, and go on past any that crashes or hangs."""
    drawn: list[TrialDraw] = []
    while len(drawn) < len(draws):
        try:
            isolation.call(try_draws, settings, draws[len(drawn) :], on_message=drawn.append)
        except (isolation.Crashed, isolation.TimedOut):
            drawn.append(TrialDraw())
    return drawn


@contextmanager
def _subprocess_of_its_own() -> Iterator[None]:
    name = os.urandom(8).hex()
    previous = reserve.owner.set(name)
    try:
        yield
    finally:
        reserve.owner.reset(previous)
        reserve.dismiss(name)
