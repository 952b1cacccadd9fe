"""The two methods with which Liu et al. compare theirs. The paper only outlines them.

Gathers and weights are (gather, trace, time). The array `live` is zero in mutes and dead traces.
"""

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.similarity.sliding import window_sums
from seisalign.stacking.liu import weighted_stack
from seisalign.stacking.references import QUIETEST, leave_one_out, trimmed_mean

TRIMMED = 0.25  # the share of the traces that the smart stack leaves out at either end
LMO_ROUNDS = 4  # the weights hardly change after that


def smart_weights(gathers: Array, live: Array) -> Array:
    """Weights after Rashed (2008): none against the sign of the trimmed mean, and most near it."""
    centre = trimmed_mean(gathers, live, TRIMMED)
    distance = np.abs(gathers - centre)
    typical = weighted_stack(distance, live)[:, None] + np.float32(QUIETEST)
    same_sign = gathers * centre >= 0
    return live * same_sign * typical / (typical + distance)


def lmo_weights(gathers: Array, live: Array, radius: int) -> Array:
    """Robinson's (1970) weights, with the noise measured in a sliding window of this `radius`.

    For a signal of power P and noise of variance v in each trace, the stack with the least error
    has the weights (P / v) / (1 + sum of P / v). They add up to one where the signal is clear, and
    to less where the stack is mostly noise, as between events and at a low fold.
    """
    precision = _lmo_precision(gathers, live, radius)
    stack = weighted_stack(gathers, precision)
    stack_noise = quotient(1.0, precision.sum(1))
    signal_power = np.maximum(_window_mean(stack**2 - stack_noise, live.max(1), radius), 0)
    snr = signal_power[:, None] * precision
    return snr / (1 + snr.sum(1, keepdims=True))


def _lmo_precision(gathers: Array, live: Array, radius: int) -> Array:
    """One over the noise variance, by the "leave me out" method of Neelamani et al. (2006).

    The noise of a trace is its misfit to the weighted stack of the others.
    """
    precision = live
    for finished_rounds in range(LMO_ROUNDS):
        reference, reference_precision = leave_one_out(gathers, precision)
        compared = live * (reference_precision > 0)
        squares = (gathers - reference) ** 2
        variance = _window_mean(squares, compared, radius)
        if finished_rounds:
            # The misfit holds the noise of the reference too, which is known from then on.
            of_reference = _window_mean(quotient(1.0, reference_precision), compared, radius)
            variance = np.maximum(variance - of_reference, variance / 2)

        # Beside the mute a trace can be alone. There it is as noisy as the gather usually is.
        usual = quotient(np.sum(variance * compared, (1, 2)), compared.sum((1, 2)))
        alone = window_sums(compared, radius) == 0
        variance = np.where(alone, usual[:, None, None], variance)
        precision = live / (variance + np.float32(QUIETEST))
    return precision


def _window_mean(values: Array, where: Array, radius: int) -> Array:
    return quotient(window_sums(floats(values * where), radius), window_sums(where, radius))
