"""The most likely smooth shifts, and their standard errors (eqs. 8 and 14).

With prior covariance Q Q' and information W, the shifts are mean + Q x, where
(I + Q' W Q) x = Q' (score + W (current - mean)).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from seisalign.inverse.gauss_newton import conjugate_gradients
from seisalign.inverse.gaussian_process import Modes, Prior
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.shifts.likelihood import NormalEquations

MOST_STEPS = 300
TOLERANCE = 3e-3  # mean square error left in a resolved mode, in posterior variances
TINY = 1e-12


@dataclass(frozen=True)
class Basis:
    """The columns of Q for each term, turned so that a separable W would keep them apart.

    That preconditions the solver. Were W taken to be even, a silent zone would converge so slowly
    that it kept its start.
    """

    means: Array
    modes: Sequence[Modes]
    separable: Array
    diagonal: Array  # of I + Q' W Q

    @staticmethod
    def of(priors: Sequence[Prior], information: Array) -> "Basis":
        own = np.einsum("ii...->i...", information)
        means = np.reshape([prior.mean for prior in priors], (-1, *[1] * (own.ndim - 1)))
        modes, separable = zip(*map(_decoupled, priors, own), strict=True)
        diagonal = 1 + np.concatenate([m.variances.ravel() for m in modes])
        return Basis(means, modes, np.array(separable), diagonal)

    @property
    def resolved(self) -> float:
        """How many of the amplitudes the data determine."""
        return float(np.sum(1 - 1 / self.diagonal))

    def fields(self, amplitudes: Array) -> Array:
        return floats(self.means + self.spread(amplitudes))

    def downhill(self, amplitudes: Array, equations: NormalEquations) -> Array:
        """Minus half the gradient, at the `amplitudes` about which the equations were formed."""
        return self.collected(equations.score) - amplitudes

    def step(self, amplitudes: Array, equations: NormalEquations) -> Array:
        """From those to the minimum."""

        def multiply(x: Array) -> Array:
            weighted = np.einsum("ij...,j...->i...", equations.information, self.spread(x))
            return x + self.collected(weighted)

        downhill, enough = self.downhill(amplitudes, equations), TOLERANCE * self.resolved
        return conjugate_gradients(
            multiply, lambda x: x / self.diagonal, downhill, MOST_STEPS, enough + TINY
        )

    def most_likely(self, fields: Array, equations: NormalEquations) -> Array:
        """The amplitudes at the minimum, from equations about any `fields`."""
        start = self.collected(self.separable * (fields - self.means)) / self.diagonal
        return start + self.step(start, equations.after(self.fields(start) - fields))

    def spread(self, amplitudes: Array) -> Array:
        """Q times the amplitudes."""
        parts = np.split(
            amplitudes, np.cumsum([m.variances.size for m in self.modes[:-1]], dtype=int)
        )
        return np.array([m.synthesize(floats(x)) for m, x in zip(self.modes, parts, strict=True)])

    def collected(self, fields: Array) -> Array:
        """Q' times the fields."""
        parts = zip(self.modes, fields, strict=True)
        return np.concatenate([m.analyse(floats(field)).ravel() for m, field in parts], dtype=float)


def most_likely(fields: Array, equations: NormalEquations, priors: Sequence[Prior]) -> Array:
    basis = Basis.of(priors, equations.information)
    return basis.fields(basis.most_likely(fields, equations))


def _decoupled(prior: Prior, information: Array) -> tuple[Modes, Array]:
    """Columns of Q that the nearest separable W keeps apart, with Q' W Q for each, and that W."""
    level = float(information.mean())
    modes = prior.modes(information.shape, level)
    strongest = modes.variances.flat[0]
    profiles, ratios, bases = [], [], []
    for axis, basis in enumerate(modes.bases):
        others = tuple(a for a in range(information.ndim) if a != axis)
        profiles.append(quotient(information.mean(others, np.float64), level))
        variances = _along(axis, modes.variances)
        columns = basis * np.sqrt(variances / strongest ** (1 - 1 / information.ndim))
        values, turn = np.linalg.eigh(columns.T * profiles[-1] @ columns)
        ratios.append(np.maximum(values, 0))
        bases.append(floats(columns @ turn))
    outer = partial(reduce, np.multiply.outer)
    return Modes(level * outer(ratios), bases), level * outer(profiles)


def _along(axis: int, values: Array) -> Array:
    """Of the modes that are the strongest along every other axis."""
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)[:, 0]


def variances(information: Array, priors: Sequence[Prior], bound: float) -> Array:
    """As if the information around each cell held everywhere. Without any, they are `bound`^2."""
    shape = information.shape[2:]
    found = []
    for c, prior in enumerate(priors):
        level = float(information[c, c].mean()) + TINY
        modes = prior.modes(shape, level)
        local = gaussian_mean(information, [0, 0, *_resolution(modes, level, shape)])
        local = marginal_information(local, c)
        variance = _variance_at(modes, level, local)
        # Without any information, nothing even shows that the prior holds. A vector is judged
        # locally, because a part of an image may be blind to one direction.
        support = local * local.size if len(priors) > 1 else local.sum()
        variance += bound**2 / (1 + bound**2 * support) ** 2
        found.append(variance)
    return floats(found)


def marginal_information(information: Array, component: int) -> Array:
    """The information on one component when the others are unknown too."""
    if len(information) == 1:
        return information[0, 0]
    order = np.roll(np.arange(len(information)), -1 - component)
    matrix = information[np.ix_(order, order)].astype(np.float64)
    diagonal = np.einsum("ii...->i...", matrix)
    diagonal += 1e-4 * diagonal + TINY
    while len(matrix) > 1:  # the others are eliminated in turn
        matrix = matrix[1:, 1:] - matrix[1:, :1] * (matrix[:1, 1:] / matrix[0, 0])
    return np.asarray(matrix[0, 0])


def _resolution(modes: Modes, level: float, shape: Sequence[int]) -> list[float]:
    """The radius, in cells, over which an estimate draws its information."""
    resolved = 1 - 1 / (1 + level * modes.variances)
    counts = (_along(axis, resolved).sum() for axis in range(resolved.ndim))
    return [0.4 * n / max(count, 0.5) for n, count in zip(shape, counts, strict=True)]


def _variance_at(modes: Modes, level: float, local: Array) -> Array:
    """Tabulated for levels of information a decade apart, and interpolated in logarithms."""
    squares = Modes(modes.variances, [basis**2 for basis in modes.bases])
    decades = np.arange(-7, 3)
    place = np.log10(np.clip(quotient(local, level), 10.0 ** decades[0], 10.0 ** decades[-1]))
    logarithm = np.zeros(local.shape)
    for decade in decades:
        share = np.maximum(1 - np.abs(place - decade), 0)
        if share.any():
            left = modes.variances / (1 + modes.variances * level * 10.0**decade)
            logarithm += share * np.log(squares.synthesize(left) + TINY)
    return np.exp(logarithm)
