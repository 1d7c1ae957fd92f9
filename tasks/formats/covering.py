"""The questions about who is within a radius of a site, stated in the model's own terms.

A facility serves the clients within the radius at no cost, and no others. Without a limit, the
optimum is then the cheapest cover (Toregas et al., 1971). Under a limit, opening is free and a
client's demand is its penalty, so the optimum leaves out the least demand (Church and ReVelle,
1974). A penalty that the user gives puts a price on being left out, and opening costs then count
under a limit too.
"""

import math
from typing import Any

import numpy as np

from tasks.arrays import Floats, Ints, Mask
from tasks.errors import InputError
from tasks.formats.distances import Distances
from tasks.formats.source import listed, quoted
from tasks.instance import Instance


def covering_instance(
    distances: Distances,
    radius: float | None,
    demand: Floats | None,
    opening_cost: Floats | None,
    **keywords: Any,
) -> Instance:
    """The instance in which a facility serves the clients that it covers.

    `radius` is None for a matrix that only says who covers whom. `opening_cost` is None if none
    is given. The keywords are those of `Instance`, with the names and the requirement among them.
    """
    facilities, clients = len(keywords["facility_names"]), len(keywords["client_names"])
    has_limit = keywords.get("max_open") not in (None, math.inf)
    if has_limit and keywords.get("penalty") is None:
        opening_cost = np.zeros(facilities)
        keywords["penalty"] = np.ones(clients) if demand is None else demand
    elif opening_cost is None:
        opening_cost = np.full(facilities, 0.0 if has_limit else 1.0)

    facility, client, _ = distances.within(radius or 0, np.arange(facilities))
    covers = np.bincount(client, minlength=clients)
    is_short = covers < keywords["requirement"]
    if len(client) and keywords.get("penalty") is not None:
        is_short &= keywords["penalty"] == np.inf
    if is_short.any():
        raise InputError(_not_covered(is_short, covers, distances, radius, keywords))
    return Instance.from_pairs(opening_cost, facility, client, np.zeros(len(client)), **keywords)


def _not_covered(
    is_short: Mask,
    covers: Ints,
    distances: Distances,
    radius: float | None,
    keywords: dict[str, Any],
) -> str:
    """The message that names the clients with too few facilities, and says what would help."""
    short = np.flatnonzero(is_short)
    names = [keywords["client_names"][j] for j in short.tolist()]
    within = "" if radius is None else f" within {radius:g}"
    remedies = []
    if covers[short].any():
        count, needed = covers[short[0]], np.broadcast_to(keywords["requirement"], len(covers))
        cause = (
            f"client {quoted(names[0])} needs {needed[short[0]]:g} of the facilities{within} to "
            f"cover it, but has {count}."
        )
        if len(names) > 1:
            cause += f" Too few also cover {listed(names[1:], 5)}."
    else:
        whom = "client" if len(names) == 1 else "clients"
        cause = f"no facility covers the {whom} {listed(names, 5)}{within}."
        everyone = np.arange(len(keywords["facility_names"]))
        farthest = float(distances.to_nearest(everyone)[short].max())
        if math.isfinite(farthest):
            remedies.append(
                f"To have a facility within reach, give --radius {_rounded_up(farthest)}."
            )
    if covers.any() and keywords.get("max_open") in (None, math.inf):
        remedies.append("To cover as much demand as K facilities can, give --max-open K.")
    return " ".join([cause, *remedies])


def _rounded_up(distance: float) -> str:
    """A distance to four figures, and not below its true value."""
    unit = 10.0 ** (math.floor(math.log10(distance)) - 3)
    return f"{math.ceil(distance / unit * (1 - 1e-13)) * unit:.10g}"
