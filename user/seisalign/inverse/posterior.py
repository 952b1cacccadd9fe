"""The most likely smooth fields, and their variances (docs/theory.md, eqs. 8 and 14).

With a prior covariance Q Q' and an information W, the fields are mean + Q z, where the amplitudes z
solve (I + Q' W Q) z = Q' (score + W (current - mean)).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from seisalign.inverse.conjugate_gradients import conjugate_gradients
from seisalign.inverse.equations import NormalEquations, marginal_information
from seisalign.inverse.gaussian_process import GaussianProcess, Modes
from seisalign.inverse.operators import Operator
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.caching import cached_property

MOST_SOLVER_STEPS = 300
MODE_TOLERANCE = 3e-3  # the mean square error left in a resolved mode, in posterior variances
TINY = 1e-12


@dataclass(frozen=True)
class SmoothBasis(Operator):
    """The operator Q, from amplitudes of unit prior variance to fields as (field, cells...).

    Its columns are rotated so that Q' W Q is diagonal for the `separable` information that is
    nearest to the true one. That preconditions the solver. Were W taken to be even, a zone without
    data would converge so slowly that it kept its start.

    Attributes
    ----------
    means : of the priors, one for each field
    modes : the columns for each field, whose `variances` are that diagonal
    """

    means: Array
    modes: Sequence[Modes]
    separable: Array

    @staticmethod
    def of(priors: Sequence[GaussianProcess], information: Array) -> "SmoothBasis":
        diagonals = np.einsum("ii...->i...", information)
        means = np.reshape([prior.mean for prior in priors], (-1, *[1] * (diagonals.ndim - 1)))
        modes, separable = zip(*map(_decoupled, priors, diagonals), strict=True)
        return SmoothBasis(means, modes, np.array(separable))

    def within(self, cells: Sequence[slice]) -> "SmoothBasis":
        """Return the rows for some cells along the leading axes. The amplitudes stay the same."""
        rows = (*cells, slice(None))
        modes = [
            Modes(
                each.variances, [basis[part] for basis, part in zip(each.bases, rows, strict=True)]
            )
            for each in self.modes
        ]
        return SmoothBasis(self.means, modes, self.separable[:, *rows])

    def apply(self, x: Array) -> Array:
        sizes = [modes.variances.size for modes in self.modes]
        parts = zip(self.modes, np.split(x, np.cumsum(sizes[:-1], dtype=int)), strict=True)
        return np.array([modes.synthesize(floats(amplitudes)) for modes, amplitudes in parts])

    def adjoint(self, y: Array) -> Array:
        parts = zip(self.modes, y, strict=True)
        return np.concatenate([modes.analyse(floats(x)).ravel() for modes, x in parts], dtype=float)

    def fields(self, amplitudes: Array) -> Array:
        return floats(self.means + self.apply(amplitudes))

    @cached_property
    def information(self) -> Array:
        """The information on each amplitude, which is the diagonal of Q' W Q."""
        return np.concatenate([modes.variances.ravel() for modes in self.modes])

    @property
    def resolved(self) -> float:
        """The number of amplitudes that the data determine."""
        return float(np.sum(1 - 1 / (1 + self.information)))

    @property
    def tolerance(self) -> float:
        """The tolerance of conjugate gradients on the amplitudes."""
        return MODE_TOLERANCE * self.resolved + TINY

    def most_likely(self, about: Array, equations: NormalEquations) -> Array:
        """Return the amplitudes at the minimum, from equations that were formed `about` fields."""
        diagonal = 1 + self.information
        guess = self.adjoint(self.separable * (about - self.means)) / diagonal
        equations = equations.after(self.fields(guess) - about)

        def multiply(step: Fields) -> Fields:
            return {"z": step["z"] + self.adjoint(equations.times(self.apply(step["z"])))}

        def precondition(residual: Fields) -> Fields:
            return {"z": residual["z"] / diagonal}

        descent = {"z": self.adjoint(equations.score) - guess}
        step = conjugate_gradients(
            multiply, precondition, descent, MOST_SOLVER_STEPS, self.tolerance
        )
        return guess + step["z"]


def most_likely_fields(
    about: Array, equations: NormalEquations, priors: Sequence[GaussianProcess]
) -> Array:
    """Return the posterior mean of the fields, from equations that were formed `about` others."""
    basis = SmoothBasis.of(priors, equations.information)
    return basis.fields(basis.most_likely(about, equations))


def posterior_variances(
    information: Array, priors: Sequence[GaussianProcess], bound: float
) -> Array:
    """Return the variance of each field, as if the information about each cell held everywhere.

    Without any information, the variance is the square of the `bound`.
    """
    shape = information.shape[2:]
    variances = []
    for number, prior in enumerate(priors):
        level = float(information[number, number].mean()) + TINY
        modes = prior.modes(shape, level)
        nearby = gaussian_mean(information, [0, 0, *_resolution(modes, level, shape)])
        nearby = marginal_information(nearby, number)
        # Without information, nothing even shows that the prior holds. Several fields are judged
        # locally, because a part of the data may be blind to one of them.
        support = nearby * nearby.size if len(priors) > 1 else nearby.sum()
        unsupported = bound**2 / (1 + bound**2 * support) ** 2
        variances.append(_variance_at(modes, level, nearby) + unsupported)
    return floats(variances)


def _decoupled(prior: GaussianProcess, information: Array) -> tuple[Modes, Array]:
    """Return the columns of Q that the nearest separable information keeps apart, and that."""
    level = float(information.mean())
    modes = prior.modes(information.shape, level)
    share_of_other_axes = modes.variances.flat[0] ** (1 - 1 / information.ndim)
    profiles, eigenvalues, bases = [], [], []
    for axis, basis in enumerate(modes.bases):
        other_axes = tuple(k for k in range(information.ndim) if k != axis)
        profile = quotient(information.mean(other_axes, np.float64), level)
        columns = basis * np.sqrt(_along(axis, modes.variances) / share_of_other_axes)
        values, rotation = np.linalg.eigh(columns.T * profile @ columns)
        profiles.append(profile)
        eigenvalues.append(np.maximum(values, 0))
        bases.append(floats(columns @ rotation))
    outer_product = partial(reduce, np.multiply.outer)
    return Modes(level * outer_product(eigenvalues), bases), level * outer_product(profiles)


def _along(axis: int, values: Array) -> Array:
    """Return the values of those modes that are the strongest along every other axis."""
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)[:, 0]


def _resolution(modes: Modes, level: float, shape: Sequence[int]) -> list[float]:
    """Return the radii, in cells, over which an estimate draws its information."""
    resolved = 1 - 1 / (1 + level * modes.variances)
    counts = (_along(axis, resolved).sum() for axis in range(resolved.ndim))
    return [0.4 * n / max(count, 0.5) for n, count in zip(shape, counts, strict=True)]


def _variance_at(modes: Modes, level: float, information: Array) -> Array:
    """Tabulate the variance for informations a decade apart, and interpolate its logarithm."""
    squared_modes = Modes(modes.variances, [basis**2 for basis in modes.bases])
    decades = np.arange(-7, 3)
    ratio = np.clip(quotient(information, level), 10.0 ** decades[0], 10.0 ** decades[-1])
    place = np.log10(ratio)
    logarithm = np.zeros(information.shape)
    for decade in decades:
        share = np.maximum(1 - np.abs(place - decade), 0)
        if share.any():
            posterior = modes.variances / (1 + modes.variances * level * 10.0**decade)
            logarithm += share * np.log(squared_modes.synthesize(posterior) + TINY)
    return np.exp(logarithm)
