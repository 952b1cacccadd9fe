"""Lines joined by ties, and damped least squares on them (Harlan, eqs. 4 and 8).

Minimizes sum of w (tie - c[a] + c[b])^2 + epsilon sum of c^2, with some c held.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.runtime.caching import cached_property

EXACT_ERRORS = 2_000_000  # lines times ties
ERROR_TRIALS = 16  # which leave a standard error uncertain by about a sixth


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
        """Count the ties to the nearest reference. That is infinite in a group without one."""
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

    def standard_errors(self, tie_errors: Array) -> Array:
        """Return the standard errors of the corrections, when the ties have these."""
        if np.ptp(tie_errors) == 0:
            return np.asarray(tie_errors[0] * self._unit_errors)
        return self._propagated(tie_errors)

    @cached_property
    def _unit_errors(self) -> Array:
        return self._propagated(np.ones(len(self.a)))

    def _propagated(self, tie_errors: Array) -> Array:
        """A large network is solved for a few sets of random errors, so the cost is linear."""
        free, count = np.flatnonzero(~self.held), len(self.a)
        pull, ties = self.weights * tie_errors, np.arange(count)
        spread = sparse.csr_array(
            (np.concatenate([pull, -pull]), (np.concatenate([self.a, self.b]), np.tile(ties, 2))),
            shape=(self.size, count),
        )[free]
        errors = np.zeros(self.size)
        if free.size and free.size * count <= EXACT_ERRORS:
            errors[free] = np.linalg.norm(self._factors.solve(spread.toarray()), axis=1)
        elif free.size:
            coins = np.random.default_rng(0).integers(2, size=(count, ERROR_TRIALS), dtype=np.int8)
            solved = self._factors.solve(spread @ (2.0 * coins - 1))
            errors[free] = np.linalg.norm(solved, axis=1) / ERROR_TRIALS**0.5
        return errors

    @cached_property
    def loops(self) -> int:
        """How many ties there are beyond those needed to connect the lines."""
        return int(np.count_nonzero(self.weights) - self.size + self.groups.max() + 1)

    def in_loops(self) -> Array:
        """For each line, whether a closed loop of ties passes through it.

        Each tie outside a spanning tree gets a random label. A tie in the tree lies on a loop
        unless the labels below it cancel.
        """
        used = np.flatnonzero(self.weights)
        a, b = self.a[used], self.b[used]
        roots = np.unique(self.groups, return_index=True)[1]
        depth, parent, _ = csgraph.dijkstra(self.links, False, roots, True, True, min_only=True)
        child = np.where(parent[a] == b, a, np.where(parent[b] == a, b, -1))
        children, first = np.unique(child, return_index=True)
        labels = np.random.default_rng(0).integers(1, 2**62, used.size)
        labels[first[children >= 0]] = 0
        below = np.zeros(self.size, np.int64)
        for ends in (a, b):
            np.bitwise_xor.at(below, ends, labels)
        looped = np.zeros(self.size, bool)
        looped[a[labels > 0]] = looped[b[labels > 0]] = True
        sums, parents = below.tolist(), parent.tolist()
        for line in np.argsort(-depth).tolist():
            if sums[line] and parents[line] >= 0:
                sums[parents[line]] ^= sums[line]
                looped[line] = looped[parents[line]] = True
        return looped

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
