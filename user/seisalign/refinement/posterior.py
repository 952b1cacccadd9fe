"""The most likely smooth shifts, and their standard errors (eqs. 12 and 13).

With prior covariance Q Q' and information W, the shifts are mean + Q x, where
(I + Q' W Q) x = Q' (score + W (current - mean)).
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import pairwise

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.prior import Modes, Prior

MOST_STEPS = 300
TOLERANCE = 3e-3  # mean square error left in a resolved mode, in posterior variances
TINY = 1e-12


def most_likely(shifts: Array, equations: NormalEquations, priors: Sequence[Prior]) -> Array:
    """Conjugate gradients, preconditioned by the solution for separable information.

    Were it taken to be even, a silent zone would converge so slowly that it kept its start.
    """
    score, information = equations.score, equations.information
    means = np.reshape([prior.mean for prior in priors], (-1, *[1] * (shifts.ndim - 1)))
    own = np.einsum("ii...->i...", information)
    modes, separable = zip(*map(_decoupled, priors, own), strict=True)
    edges = np.cumsum([0] + [m.variances.size for m in modes])
    diagonal = 1 + np.concatenate([m.variances.ravel() for m in modes])

    def spread(x: Array) -> Array:
        parts = zip(modes, pairwise(edges), strict=True)
        return np.array([m.synthesize(x[i:j]) for m, (i, j) in parts])

    def collect(fields: Array) -> Array:
        return np.concatenate([m.analyse(f).ravel() for m, f in zip(modes, fields, strict=True)])

    def weigh(fields: Array) -> Array:
        return np.asarray(np.einsum("ij...,j...->i...", information, fields))

    information = information.astype(np.float64)
    x = collect(np.array(separable) * (shifts - means)) / diagonal
    residual = collect(score + weigh(shifts - means - spread(x))) - x
    direction, previous = np.zeros_like(x), 1.0
    enough = TOLERANCE * np.sum(1 - 1 / diagonal) + TINY
    for step in range(MOST_STEPS):
        guess = residual / diagonal
        norm = np.sum(residual * guess)
        if norm < (enough if step else TINY):
            break
        direction, previous = guess + norm / previous * direction, norm
        image = direction + collect(weigh(spread(direction)))
        length = norm / np.sum(direction * image)
        x += length * direction
        residual -= length * image
    return floats(means + spread(x))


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
        bases.append(columns @ turn)
    outer = partial(reduce, np.multiply.outer)
    return Modes(level * outer(ratios), bases), level * outer(profiles)


def _along(axis: int, values: Array) -> Array:
    """Of the modes that are the strongest along every other axis."""
    return np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)[:, 0]


def standard_errors(information: Array, priors: Sequence[Prior], bound: float) -> Array:
    """As if the information around each cell held everywhere, and at most `bound`."""
    shape = information.shape[2:]
    errors = []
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
        errors.append(np.sqrt(np.minimum(variance, bound**2)))
    return floats(errors)


def marginal_information(information: Array, component: int) -> Array:
    """The information on one component when the others are unknown too."""
    if len(information) == 1:
        return information[0, 0]
    matrices = np.moveaxis(information, (0, 1), (-2, -1)).astype(np.float64)
    diagonal = np.einsum("...ii->...i", matrices)
    diagonal += 1e-4 * diagonal + TINY
    return 1 / np.linalg.inv(matrices)[..., component, component]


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
