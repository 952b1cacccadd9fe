"""Harlan's own solution for phase: fit rotation functions by Gauss-Newton (eqs. 25 to 31).

Each line has a short function r, and a tie is modelled as the correlation of r[b] with r[a].
The objective is quartic and, unlike what the paper says, not convex, so the start matters.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from seisalign.kernels.arrays import Array
from seisalign.mistie.network import Network
from seisalign.mistie.rotation import angles_of, rotation_functions

USUAL_LENGTH = 23
MOST_STEPS, INNER_STEPS = 30, 40
SETTLED = 1e-3  # share of the objective that a step must remove


class Correlations:
    """The modelled ties, and their derivative, for the functions of all lines."""

    def __init__(self, network: Network, length: int) -> None:
        self.network, self.length = network, length
        self.lags = np.arange(length) - length // 2
        ties = np.arange(len(network.a))
        shape = network.size, len(ties)
        self.to_a, self.to_b = (
            sparse.csr_array((np.ones(len(ties)), (ends, ties)), shape)
            for ends in (network.a, network.b)
        )
        # Long enough that no lag of a correlation wraps into the ones that are kept.
        period = length + length // 2 + 1
        self.forward = np.exp(-2j * np.pi * np.outer(self.lags, np.fft.rfftfreq(period)))
        self.inverse = (
            np.fft.irfft(np.eye(period // 2 + 1), period)[:, self.lags]
            - 1j * np.fft.irfft(1j * np.eye(period // 2 + 1), period)[:, self.lags]
        )

    def model(self, first: Array, second: Array) -> Array:
        """`second` of line b correlated with `first` of line a."""
        a, b = (first @ self.forward)[self.network.a], (second @ self.forward)[self.network.b]
        return (a * b.conj() @ self.inverse).real

    def derivative(self, functions: Array, change: Array) -> Array:
        return self.model(change, functions) + self.model(functions, change)

    def adjoint(self, functions: Array, residual: Array) -> Array:
        own, data = functions @ self.forward, residual @ self.forward
        sums = self.to_a @ (data * own[self.network.b]) + self.to_b @ (
            data.conj() * own[self.network.a]
        )
        return (sums @ self.inverse).real


def impulse_angles(
    network: Network,
    ties: Array,
    start: Array,
    length: int = USUAL_LENGTH,
    steps: int = MOST_STEPS,
    settled: float = SETTLED,
) -> Array:
    """The phase corrections, from functions that begin as the rotations by `start`."""
    operator, weights = Correlations(network, length), network.weights[:, None]
    measured, functions = rotation_functions(ties, length), rotation_functions(start, length)
    epsilon = network.damping * network.weights.sum() / network.size
    # Without a reference, any all-pass filter common to a group would fit as well.
    free = ~network.held
    loose = np.bincount(network.groups, network.held) == 0
    free[np.unique(network.groups, return_index=True)[1][loose]] = False
    free = free[:, None]

    def normal(vector: Array) -> Array:
        change = vector.reshape(functions.shape) * free
        image = operator.adjoint(functions, weights * operator.derivative(functions, change))
        return (free * (image + epsilon * change)).ravel()

    for _ in range(steps):
        residual = measured - operator.model(functions, functions)
        gradient = free * (operator.adjoint(functions, weights * residual) - epsilon * functions)
        system = LinearOperator((functions.size,) * 2, normal, dtype=float)
        change = cg(system, gradient.ravel(), rtol=1e-3, maxiter=INNER_STEPS)[0].reshape(
            functions.shape
        )
        # Along a step the objective is a quartic, so the line search is exact.
        terms = residual, -operator.derivative(functions, change), -operator.model(change, change)
        quartic = _squared(terms, weights) + epsilon * _squared((functions, change), np.ones(1))
        candidates = np.append(quartic.trim().deriv().roots().real, 0)
        size = candidates[np.argmin(quartic(candidates))]
        functions = functions + size * change
        if quartic(size) >= (1 - settled) * quartic(0):
            break
    return angles_of(functions)


def _squared(terms: tuple[Array, ...], weights: Array) -> np.polynomial.Polynomial:
    """The weighted squared norm of terms[0] + x terms[1] + ..., as a polynomial in x."""
    coefficients = np.zeros(2 * len(terms) - 1)
    for i, j in np.ndindex(len(terms), len(terms)):
        coefficients[i + j] += np.sum(weights * terms[i] * terms[j])
    return np.polynomial.Polynomial(coefficients)
