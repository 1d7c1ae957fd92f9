"""The dense integer program, for any solver, in the LP and free MPS formats.

y3 opens facility 3, and x3_7 lets it serve client 7. Row r7 is that client's requirement, and
row o3_7 says x3_7 ≤ y3. A forbidden pair has no variable. With a penalty, u7 counts the client's
connections that are not made. Row `limit` is max_open, and row m3 keeps facility 3 open.

Under rank weights, each rank of a client has a row and variables of its own: x3_7_2 makes facility
3 the second of client 7, with r7_2 and u7_2. The weights never rise, so an optimum ranks the
facilities by cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tasks.formats.writers.pairs import number, pairs_by_client
from tasks.instance import Instance, question_of


class _RequirementRow(NamedTuple):
    """The row that asks for all the connections of a client or, under weights, for one of them."""

    suffix: str
    """What the names of the row and of its variables end in."""
    connections: int
    costs: list[tuple[int, str]]
    """Each usable facility, with what its variable costs."""
    penalty: str | None


def _rows_by_client(instance: Instance) -> Iterator[tuple[int, list[_RequirementRow]]]:
    question = question_of(instance)
    for j, pairs in pairs_by_client(instance):
        requirement = int(instance.requirement[j - 1])
        penalty = np.inf if question.penalty is None else float(question.penalty[j - 1])
        has_penalty = penalty < np.inf
        if question.rank_weights is None:
            amount = number(penalty) if has_penalty else None
            yield j, [_RequirementRow(f"{j}", requirement, pairs, amount)]
            continue
        rows = []
        for rank, weight in enumerate(question.rank_weights[:requirement].tolist(), 1):
            costs = [(i, number(weight * float(cost))) for i, cost in pairs]
            amount = number(weight * penalty) if has_penalty else None
            rows.append(_RequirementRow(f"{j}_{rank}", 1, costs, amount))
        yield j, rows


def _all_rows(instance: Instance) -> Iterator[_RequirementRow]:
    for _, rows in _rows_by_client(instance):
        yield from rows


def lp_lines(instance: Instance) -> Iterator[str]:
    """One term to a line, since some readers limit a line's length."""
    facilities = range(1, instance.facilities + 1)
    yield "Minimize\n cost:\n"
    for i, cost in zip(facilities, instance.opening_cost.tolist(), strict=True):
        yield f" + {number(cost)} y{i}\n"
    for row in _all_rows(instance):
        yield "".join(f" + {cost} x{i}_{row.suffix}\n" for i, cost in row.costs)
        if row.penalty:
            yield f" + {row.penalty} u{row.suffix}\n"

    yield "Subject To\n"
    for j, rows in _rows_by_client(instance):
        for row in rows:
            yield f" r{row.suffix}:\n"
            yield "".join(f" + x{i}_{row.suffix}\n" for i, _ in row.costs)
            if row.penalty:
                yield f" + u{row.suffix}\n"
            yield f" >= {row.connections}\n"
        for i, _ in rows[0].costs:
            uses = "\n + ".join(f"x{i}_{row.suffix}" for row in rows)
            yield f" o{i}_{j}: {uses} - y{i} <= 0\n"
    question = question_of(instance)
    if question.max_open is not None:
        yield " limit:\n"
        yield from (f" + y{i}\n" for i in facilities)
        yield f" <= {question.max_open}\n"
    yield from (f" m{i}: y{i} >= 1\n" for i in question.must_open + 1)

    yield "Binaries\n"
    yield from (f" y{i}\n" for i in facilities)
    yield "End\n"


def mps_lines(instance: Instance) -> Iterator[str]:
    yield "NAME ftfl FREE\nROWS\n N cost\n"  # without FREE, CBC takes short lines as fixed MPS
    for j, rows in _rows_by_client(instance):
        yield "".join(f" G r{row.suffix}\n" for row in rows)
        yield "".join(f" L o{i}_{j}\n" for i, _ in rows[0].costs)
    question = question_of(instance)
    if question.max_open is not None:
        yield " L limit\n"
    yield from (f" G m{i}\n" for i in question.must_open + 1)

    yield "COLUMNS\n M1 'MARKER' 'INTORG'\n"
    yield from _opening_columns(instance)
    yield " M2 'MARKER' 'INTEND'\n"
    for j, rows in _rows_by_client(instance):
        for suffix, _, costs, penalty in rows:
            for i, cost in costs:
                yield f" x{i}_{suffix} cost {cost} r{suffix} 1\n x{i}_{suffix} o{i}_{j} 1\n"
            if penalty:
                yield f" u{suffix} cost {penalty} r{suffix} 1\n"

    yield "RHS\n"
    yield from (f" RHS r{row.suffix} {row.connections}\n" for row in _all_rows(instance))
    if question.max_open is not None:
        yield f" RHS limit {question.max_open}\n"
    yield from (f" RHS m{i} 1\n" for i in question.must_open + 1)
    yield "BOUNDS\n"
    yield from (f" UP BOUND y{i + 1} 1\n" for i in range(instance.facilities))
    yield "ENDATA\n"


def _opening_columns(instance: Instance) -> Iterator[str]:
    ranked = instance.ranked
    question = question_of(instance)
    must_open = set((question.must_open + 1).tolist())
    ends = np.bincount(ranked.facility, minlength=ranked.facilities).cumsum()
    by_facility = np.split(np.argsort(ranked.facility, kind="stable"), ends[:-1])
    for i, (cost, positions) in enumerate(zip(instance.opening_cost, by_facility, strict=True), 1):
        yield f" y{i} cost {number(float(cost))}\n"
        clients = ranked.start.searchsorted(positions, side="right")  # numbered from 1
        yield "".join(f" y{i} o{i}_{j} -1\n" for j in clients.tolist())
        if question.max_open is not None:
            yield f" y{i} limit 1\n"
        if i in must_open:
            yield f" y{i} m{i} 1\n"
