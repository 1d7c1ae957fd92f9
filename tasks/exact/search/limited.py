"""The search under a limit on the number of open facilities."""

from collections.abc import Callable, Iterator

from tasks import clock
from tasks.exact.search.incumbent import Incumbent
from tasks.exact.search.polish import Polisher
from tasks.exact.search.pricing import Pricing
from tasks.exact.search.tree import Tree

_TURN = 20_000_000


def search_under_limit(
    best: Incumbent,
    tree: Tree,
    polisher: Polisher,
    search: Callable[[Incumbent], Iterator[None]],
    solver: str,
    deadline: float,
) -> Iterator[None]:
    import os
    if os.environ.get('P'):
        yield from Pricing(best, polisher, search, solver, deadline).turns()
    narrowed_at, turn = float("inf"), 200_000
    while not best.proven and clock.now() < deadline:
        if best.cost < narrowed_at:
            tree.narrow()
            narrowed_at = best.cost
        turn = min(2 * turn, _TURN)
        tree.explore(turn, deadline)
        best.raise_bound(tree.bound)
        while polisher.is_due(tree.work) and not best.proven and clock.now() < deadline:
            polisher.search()
        yield
