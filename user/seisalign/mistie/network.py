"""Lines joined by ties, and damped least squares on them (Harlan, eqs. 4 and 8).

Minimizes sum of w (tie - c[a] + c[b])^2 + epsilon sum of c^2, with some c held.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from seisalign.kernels.arrays import Array, quotient


@dataclass(frozen=True)
class Network:
    """Tie m joins lines `a[m]` and `b[m]`. `held` marks the reference lines."""

    a: Array
    b: Array
    weights: Array
    held: Array
    damping: float

    @property
    def size(self) -> int:
        return len(self.held)

    @cached_property
    def links(self) -> Any:
        used = self.weights > 0
        ties = self.weights[used], (self.a[used], self.b[used])
        return sparse.csr_array(ties, shape=(self.size, self.size))

    @cached_property
    def groups(self) -> Array:
        """For each line, the number of the connected group that it is in."""
        return csgraph.connected_components(self.links, directed=False)[1]

    def distances(self) -> Array:
        """In ties from the nearest reference; infinite in a group without one."""
        if not self.held.any():
            return np.full(self.size, np.inf)
        sources = np.flatnonzero(self.held)
        return csgraph.dijkstra(self.links, False, sources, unweighted=True, min_only=True)

    def misfit(self, ties: Array, corrections: Array) -> Array:
        return ties - corrections[self.a] + corrections[self.b]

    def solve(self, ties: Array, fixed: Array) -> Array:
        """The corrections. Held lines take theirs from `fixed`."""
        corrections = np.where(self.held, fixed, 0.0)
        pull = self.weights * self.misfit(ties, corrections)
        rhs = np.bincount(self.a, pull, self.size) - np.bincount(self.b, pull, self.size)
        if not self.held.all():
            corrections[~self.held] = self._factors.solve(rhs[~self.held])
        return corrections

    @cached_property
    def _factors(self) -> Any:
        """The damping is `damping` times M / N in each group, with M the sum of its weights."""
        total = np.bincount(self.groups[self.a], self.weights, self.groups.max() + 1)
        epsilon = (self.damping * quotient(total, np.bincount(self.groups)))[self.groups]
        both = self.links + self.links.T
        matrix = sparse.diags_array(both.sum(0) + np.where(epsilon > 0, epsilon, 1)) - both
        free = np.flatnonzero(~self.held)
        return splu(
            matrix.tocsr()[free][:, free].tocsc(), "MMD_AT_PLUS_A", 0.0,
            relax=4, panel_size=4, options={"SymmetricMode": True},
        )  # fmt: skip
