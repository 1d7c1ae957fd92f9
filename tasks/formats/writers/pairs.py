"""An instance's numbers, as every writer wants them."""

from collections.abc import Iterator
from itertools import pairwise

from tasks.instance import Instance


def number(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return repr(value + 0.0).removesuffix(".0")


def pairs_by_client(instance: Instance) -> Iterator[tuple[int, list[tuple[int, str]]]]:
    """Each client with its usable facilities and their costs, all numbered from 1.

    They come from the ranked lists, so a leasing instance never builds its dense matrix.
    """
    ranked = instance.ranked
    for client, (start, end) in enumerate(pairwise(ranked.start.tolist()), 1):
        facilities = (ranked.facility[start:end] + 1).tolist()
        costs = map(number, ranked.cost[start:end].tolist())
        yield client, sorted(zip(facilities, costs, strict=True))
