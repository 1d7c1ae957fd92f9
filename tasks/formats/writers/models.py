"""The dense integer program, for any solver, in the LP and free MPS formats.

y3 opens facility 3, and x3_7 lets it serve client 7. Row r7 is that client's requirement, and
row o3_7 says x3_7 ≤ y3. A forbidden pair has no variable.
"""

from collections.abc import Iterator

import numpy as np

from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance


def lp_lines(instance: Instance) -> Iterator[str]:
    """One term to a line, since some readers limit a line's length."""
    yield "Minimize\n cost:\n"
    for i, cost in enumerate(instance.opening_cost.tolist(), 1):
        yield f" + {number(cost)} y{i}\n"
    for j, pairs in pairs_by_client(instance):
        yield "".join(f" + {cost} x{i}_{j}\n" for i, cost in pairs)
    yield "Subject To\n"
    for j, pairs in pairs_by_client(instance):
        yield f" r{j}:\n"
        yield "".join(f" + x{i}_{j}\n" for i, _ in pairs)
        yield f" >= {instance.requirement[j - 1]}\n"
        yield "".join(f" o{i}_{j}: x{i}_{j} - y{i} <= 0\n" for i, _ in pairs)
    yield "Binaries\n"
    yield from (f" y{i + 1}\n" for i in range(instance.facilities))
    yield "End\n"


def mps_lines(instance: Instance) -> Iterator[str]:
    yield "NAME ftfl FREE\nROWS\n N cost\n"  # without FREE, CBC takes short lines as fixed MPS
    for j, pairs in pairs_by_client(instance):
        yield f" G r{j}\n"
        yield "".join(f" L o{i}_{j}\n" for i, _ in pairs)
    yield "COLUMNS\n M1 'MARKER' 'INTORG'\n"
    yield from _opening_columns(instance)
    yield " M2 'MARKER' 'INTEND'\n"
    for j, pairs in pairs_by_client(instance):
        yield "".join(f" x{i}_{j} cost {c} r{j} 1\n x{i}_{j} o{i}_{j} 1\n" for i, c in pairs)
    yield "RHS\n"
    yield from (f" RHS r{j} {r}\n" for j, r in enumerate(instance.requirement.tolist(), 1))
    yield "BOUNDS\n"
    yield from (f" UP BOUND y{i + 1} 1\n" for i in range(instance.facilities))
    yield "ENDATA\n"


def _opening_columns(instance: Instance) -> Iterator[str]:
    ranked = instance.ranked
    ends = np.bincount(ranked.facility, minlength=ranked.facilities).cumsum()
    by_facility = np.split(np.argsort(ranked.facility, kind="stable"), ends[:-1])
    for i, (cost, positions) in enumerate(zip(ranked.opening_cost, by_facility, strict=True), 1):
        yield f" y{i} cost {number(float(cost))}\n"
        clients = ranked.start.searchsorted(positions, side="right")  # numbered from 1
        yield "".join(f" y{i} o{i}_{j} -1\n" for j in clients.tolist())
