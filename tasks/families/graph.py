"""Shortest paths in a sparse random graph."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import Floats, Ints
from tasks.families.family import FaultTolerant, parameter
from tasks.instance import Instance

_SOURCES_AT_ONCE = 256  # each gives a row of distances to every node


@dataclass(frozen=True)
class Graph(FaultTolerant):
    """Every facility and every client is a node, and a service cost counts edges.

    The graph is a union of random cycles through all nodes, so it is connected and nearly regular.
    Where degrees vary more, a few facilities are plainly the best, and most LPs are whole.
    """

    name = "graph"

    degree: int = parameter(int, 6, "number of edges at a node", least=2, most=1000)
    min_opening_cost: float = parameter(float, 8.0, "least opening cost")
    max_opening_cost: float = parameter(float, 10.0, "greatest opening cost")
    decimals: int = parameter(int, 2, "decimals kept in costs", most=15)

    def draw(self, rng: np.random.Generator) -> Instance:
        opening = rng.uniform(self.min_opening_cost, self.max_opening_cost, self.facilities)
        service = self._distances(self._edges(rng))
        return Instance(opening.round(self.decimals), service, self._requirements(rng))

    def _edges(self, rng: np.random.Generator) -> Ints:
        """The two ends of each edge, as two rows. An odd degree takes half of the last cycle."""
        tours = [rng.permutation(self.facilities + self.clients) for _ in range(0, self.degree, 2)]
        cycles = [np.array([tour, np.roll(tour, -1)]) for tour in tours]
        if self.degree % 2:
            cycles[-1] = cycles[-1][:, :-1:2]
        return np.hstack(cycles)

    def _distances(self, edges: Ints) -> Floats:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        nodes = self.facilities + self.clients
        graph = csr_array((np.ones(edges.shape[1]), (edges[0], edges[1])), shape=(nodes, nodes))
        distances = np.empty((self.facilities, self.clients))
        for first in range(0, self.facilities, _SOURCES_AT_ONCE):
            sources = np.arange(first, min(first + _SOURCES_AT_ONCE, self.facilities))
            found = dijkstra(graph, directed=False, indices=sources, unweighted=True)
            distances[sources] = found[:, self.facilities :]
        return distances

    def _check(self) -> None:
        super()._check()
        self._check_order("min_opening_cost", "max_opening_cost")
