"""Stacking with local correlation, as Liu, Fomel, Jin and Chen (2009) give it.

    reference = weighted_stack(gathers, live)                         equation 8
    correlations = local_correlations(gathers, reference, ...)        equations 6 and 7
    weights = soft_threshold(correlations, threshold)                 equation 11
    stack = correlation_stack(gathers, weights)                       equation 10

Gathers and weights are (gather, trace, time), and a stack is (gather, time). The array `live` is
zero in mutes and dead traces, and one elsewhere.
"""

from collections.abc import Sequence

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.similarity.division import divide
from seisalign.similarity.local import Measure, similarity_from


def weighted_stack(gathers: Array, weights: Array) -> Array:
    """Equation 9. With `live` for the weights it is equation 8, the equal-weight stack."""
    return quotient(np.einsum("gxt,gxt->gt", gathers, weights), weights.sum(1))


def local_correlations(
    gathers: Array, reference: Array, radii: Sequence[int], niter: int, measure: Measure
) -> Array:
    """Equations 6 and 7, for a `reference` with the shape of the gathers.

    The `radii` are across the traces and along time. Unlike the paper's product, ours keeps the
    sign that tells a trace of reversed polarity.
    """
    forward = divide(gathers, reference, [1, *radii], niter)
    reverse = divide(reference, gathers, [1, *radii], niter)
    if measure != "product":
        return similarity_from(forward, reverse, measure)
    signed = similarity_from(forward, reverse, "signed")
    return signed * np.abs(signed)


def soft_threshold(correlations: Array, threshold: Array | float) -> Array:
    """Equation 11."""
    return np.maximum(correlations - floats(threshold), 0)


def correlation_stack(gathers: Array, weights: Array) -> Array:
    """Equation 10, as its authors ran it.

    The weighted samples are averaged over the H(t) of them that are not zero. The paper calls K
    the sum of a gather's weights, but its figures were made with their mean over those that are
    not zero. A sum would dim every gather that holds more reflections than its neighbours.
    """
    weighted_mean = _nonzero_mean(weights * gathers)
    mean_weight = _nonzero_mean(_nonzero_mean(weights))
    return quotient(weighted_mean, mean_weight[:, None])


def _nonzero_mean(values: Array) -> Array:
    """The mean along the second axis, of the values that are not zero."""
    return quotient(values.sum(1), floats(np.count_nonzero(values, axis=1)))
