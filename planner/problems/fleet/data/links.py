"""Precedence between sites: a hub is wholly converted no later than any site that hangs on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.arrays import IntArray


@dataclass(frozen=True)
class Links:
    """Edges `hub[e] -> spoke[e]` between rows. By row: `depth`, the longest chain of hubs above it, and `network`."""

    hub: IntArray
    spoke: IntArray
    depth: IntArray
    network: IntArray

    @classmethod
    def among(cls, rows: int, hub: IntArray | None = None, spoke: IntArray | None = None) -> "Links":
        """The links of `rows` rows, which must have no loop."""
        depth, network = np.zeros(rows, dtype=np.intp), np.arange(rows)
        if hub is None or spoke is None or not len(hub):
            return cls(network[:0], network[:0], depth, network)
        import networkx as nx

        graph = nx.DiGraph(zip(hub.tolist(), spoke.tolist(), strict=True))
        for level, generation in enumerate(nx.topological_generations(graph)):
            depth[generation] = level
        for component in nx.weakly_connected_components(graph):
            network[list(component)] = min(component)
        edges = np.array(graph.edges)
        return cls(edges[:, 0], edges[:, 1], depth, network)

    def __bool__(self) -> bool:
        return bool(len(self.hub))

    def take(self, rows: slice | IntArray) -> "Links":
        """The links that lie wholly within `rows`, renumbered."""
        depth, network = self.depth[rows], self.network[rows]
        if not self:
            return Links(self.hub, self.spoke, depth, network)
        position = np.full(len(self.depth), -1)
        position[rows] = np.arange(len(depth))
        hub, spoke = position[self.hub], position[self.spoke]
        inside = (hub >= 0) & (spoke >= 0)
        kept = Links(hub[inside], spoke[inside], depth, network)
        if not (spoke[~inside] >= 0).any():
            return kept
        depth = np.zeros_like(depth)  # a site whose hubs are all left out hangs on nothing
        for above, below in kept.levels:
            np.maximum.at(depth, below, depth[above] + 1)
        return Links(kept.hub, kept.spoke, depth, network)

    def joined(self, groups: IntArray) -> IntArray:
        """By row, a number that is shared by the rows of one network or of one of the `groups`; -1 is no group."""
        from scipy import sparse
        from scipy.sparse.csgraph import connected_components

        rows, grouped = len(groups), np.flatnonzero(groups >= 0)
        ends = np.append(self.hub, grouped), np.append(self.spoke, rows + groups[grouped])
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(rows + groups.max() + 1,) * 2)
        return connected_components(graph, directed=False)[1][:rows]

    @cached_property
    def levels(self) -> list[tuple[IntArray, IntArray]]:
        """The edges as (hubs, spokes), grouped by the spoke's depth, from the top down."""
        order = np.argsort(self.depth[self.spoke], kind="stable")
        cuts = np.flatnonzero(np.diff(self.depth[self.spoke][order])) + 1
        return [(self.hub[edges], self.spoke[edges]) for edges in np.split(order, cuts) if len(edges)]

    def push_down(self, figures: np.ndarray) -> np.ndarray:
        """`figures` by row, each raised to the greatest of the hubs above it."""
        figures = figures.copy()
        for hub, spoke in self.levels:
            np.maximum.at(figures, spoke, figures[hub])
        return figures

    def pull_up(self, figures: np.ndarray) -> np.ndarray:
        """`figures` by row, each lowered to the least of the sites below it."""
        figures = figures.copy()
        for hub, spoke in reversed(self.levels):
            np.minimum.at(figures, hub, figures[spoke])
        return figures

    def blocked(self, left: np.ndarray) -> np.ndarray:
        """Which rows have a hub of which some sites are `left` unconverted."""
        return np.bincount(self.spoke[left[self.hub] > 0], minlength=len(left)) > 0
