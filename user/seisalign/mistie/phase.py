"""Phase corrections without unwrapping. Angles are in radians.

A rotation is a unit complex number z, and a tie asks for z[a] = exp(i tie) z[b]. The least
eigenvector of the connection Laplacian meets these best, and needs no guess. A large network is
first contracted along its strongest ties, so the eigenvector is found on a few hundred clusters.
Least squares on the wrapped residuals then removes what is left.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from seisalign.kernels.arrays import Array
from seisalign.mistie.network import Network

DENSE_LINES = 300
RELAXATIONS = 6
MOST_FITS = 8
SETTLED = 1e-3


def wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def synchronized(network: Network, ties: Array, fixed: Array) -> Array:
    """A start for every line, turned in each group to suit its references."""
    used = network.weights > 0
    values = (network.weights * np.exp(1j * ties))[used], (network.a[used], network.b[used])
    links = sparse.csr_array(values, shape=(network.size, network.size))
    angles = np.angle(_rotations(links + links.conj().T, np.random.default_rng(0)))
    return np.where(network.held, fixed, _turned(network, angles, fixed))


def fitted(network: Network, ties: Array, start: Array) -> Array:
    """Least squares on the residuals, which are small enough by now to have no ambiguity."""
    angles = start
    for _ in range(MOST_FITS):
        step = network.solve(wrapped(network.misfit(ties, angles)), np.zeros(network.size))
        angles = angles + step
        if np.abs(step).max() < SETTLED:
            break
    return wrapped(np.where(network.held, start, _turned(network, angles, start, loose_only=True)))


def _turned(network: Network, angles: Array, fixed: Array, loose_only: bool = False) -> Array:
    """Turn each group toward its references, or without any toward a mean phase of zero."""
    groups = network.groups
    anchored = np.bincount(groups, network.held)[groups] > 0
    wish = np.where(anchored, network.held * np.exp(1j * (fixed - angles)), np.exp(-1j * angles))
    turn = np.arctan2(np.bincount(groups, wish.imag), np.bincount(groups, wish.real))[groups]
    return angles + np.where(anchored & loose_only, 0, turn)


def _unit(values: Array) -> Array:
    return np.exp(1j * np.angle(values))


def _rotations(links: sparse.csr_array, rng: np.random.Generator) -> Array:
    """Unit numbers z that make z' links z large, for a Hermitian matrix without a diagonal."""
    size = links.shape[0]
    if links.nnz == 0:
        return np.ones(size, complex)
    if size <= DENSE_LINES:
        return _least_eigenvectors(links.toarray())
    clusters = _clusters(links, rng)
    coarse = sparse.csr_array(clusters.conj().T @ links @ clusters)
    coarse = sparse.csr_array(sparse.triu(coarse, 1) + sparse.tril(coarse, -1))
    coarse.eliminate_zeros()
    rotations = clusters @ _rotations(coarse, rng)
    inertia = 0.25 * abs(links).sum(1) + 1e-12
    for _ in range(RELAXATIONS):  # lets a line outvote one bad tie that it was joined by
        rotations = _unit(links @ rotations + inertia * rotations)
    return rotations


def _least_eigenvectors(links: Array) -> Array:
    rotations = np.ones(len(links), complex)
    count, groups = csgraph.connected_components(links != 0, directed=False)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        if members.size > 1:
            block = links[np.ix_(members, members)]
            scale = np.abs(block).sum(1) ** -0.5
            rotations[members] = _unit(np.linalg.eigh(scale[:, None] * block * scale)[1][:, -1])
    return rotations


def _clusters(links: sparse.csr_array, rng: np.random.Generator) -> sparse.csr_array:
    """Join each line to its strongest neighbour: the matrix from clusters to their lines."""
    size, ties = links.shape[0], sparse.triu(links, format="coo")
    rank = np.empty(ties.nnz, np.intp)
    order = np.argsort(np.abs(ties.data) * (1 + 0.01 * rng.random(ties.nnz)))
    rank[order] = np.arange(ties.nnz)
    best = np.full(size, -1)
    np.maximum.at(best, ties.row, rank)
    np.maximum.at(best, ties.col, rank)
    lines, tie = np.arange(size), order[best]
    forward = ties.row[tie] == lines
    parent = np.where(forward, ties.col[tie], ties.row[tie])
    turn = _unit(np.where(forward, ties.data[tie], ties.data[tie].conj()))
    root = (best < 0) | ((parent[parent] == lines) & (lines < parent))
    parent[root], turn[root] = lines[root], 1
    while (parent != parent[parent]).any():
        turn, parent = turn * turn[parent], parent[parent]
    cluster = np.cumsum(root)[parent] - 1
    return sparse.csr_array((turn, (lines, cluster)), shape=(size, int(root.sum())))
