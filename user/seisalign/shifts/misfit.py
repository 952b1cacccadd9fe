"""The misfit of a pair of aligned images, and the noise by which it is weighted (eqs. 5 and 6).

The misfit is the sum of p (b - a m)^2, for the whitened base b, the whitened and moved monitor m, a
smooth gain a, and the local precision p.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.dsp.filters import DERIVATIVE
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import GAIN_WINDOW, NOISE_WINDOW, SILENCE, WIDE_WINDOW, Radius
from seisalign.inverse.equations import NormalEquations
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.residuals import residual_sums
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.shifts.pair import Aligned, Moments, Pair

UNREPEATED_SHARE = 0.2  # of the usual noise, which grows with the signal, as at a sea floor
END_RINGING = 0.001  # the share of the energy that is noise near a mute, however clean the data
LEAST_SIGNAL = 0.14  # the share of a slope that counts as curvature, so that no step overshoots
LEAST_STRETCH = 0.5  # a trace that is squeezed more than this is taken for a wild start


@dataclass(frozen=True)
class LocalNoise:
    """What two aligned images show of their gain and their noise, place by place.

    Attributes
    ----------
    gain : a, on the cells
    weights : the square root of p, on the trace cells
    correlation : on the cells, the share of each image's power that the other has too
    signal : the same, but not lowered where only the alignment is poor
    """

    gain: Array
    weights: Array
    correlation: Array
    signal: Array

    @staticmethod
    def of(pair: Pair, moments: Moments, variance_inflation: float) -> "LocalNoise":
        """Estimate it, if `variance_inflation` samples of this pair's noise count as one."""
        grid = pair.grid
        cross, monitor_energy, base_energy = grid.summed(moments.products)
        samples_a_cell = CoarseGrid(grid.size[-1:], grid.steps[-1:]).counts
        live_count = grid.summed(moments.overlap) * samples_a_cell
        silence = SILENCE * grid.counts

        def ratio(top: Array, bottom: Array, window: Radius) -> Array:
            return quotient(*pair.mean(np.array([top, bottom]), window))

        gain = np.sqrt(ratio(base_energy + silence, monitor_energy + silence, GAIN_WINDOW))
        energy = base_energy + gain**2 * monitor_energy + silence
        residual = np.maximum(energy - 2 * gain * cross, silence)
        incoherent = ratio(residual, energy, NOISE_WINDOW)
        # A misaligned edge looks like noise, but the signal around it shows that it is not.
        signal = np.clip(1 - np.minimum(incoherent, pair.mean(incoherent, WIDE_WINDOW)), 0, 1)

        unrepeated = np.float32(UNREPEATED_SHARE * pair.noise.decorrelation)
        ringing = np.float32(END_RINGING) * (1 - live_count / grid.counts)
        variance = ratio(residual, live_count + silence, NOISE_WINDOW)
        variance += (unrepeated + ringing) * ratio(energy, live_count + silence, GAIN_WINDOW)
        weights = np.sqrt(2 * signal / (1 + signal) / (variance_inflation * variance))
        return LocalNoise(
            gain=gain,
            weights=grid.to_traces(weights) * moments.overlap,
            correlation=1 - incoherent,
            signal=signal,
        )


@dataclass(frozen=True)
class ShiftMisfit:
    """The value of the misfit, and the normal equations of the time shift.

    The `equations` are on the cells. `score` and `information` are the same on the trace cells.
    """

    value: float
    equations: NormalEquations
    score: Array
    information: Array


def shift_misfit(pair: Pair, images: Aligned, noise: LocalNoise) -> ShiftMisfit:
    grid = pair.grid
    monitor_weights = grid.to_traces(noise.gain) * noise.weights
    value, (score,), (information,) = residual_sums(
        (images.base, images.monitor),
        (noise.weights, monitor_weights),
        grid.down_time,
        grid.steps[-1],
        DERIVATIVE,
    )

    @tracewise
    def corrected(
        score: Array, information: Array, shift: Array, signal: Array
    ) -> tuple[Array, ...]:
        # The slope of the moved monitor includes the stretch, which a further shift lacks.
        if grid.shape[-1] > 1:
            strain = np.gradient(shift, np.float32(grid.steps[-1]), axis=-1)
            stretch = np.maximum(1 + strain, LEAST_STRETCH)
            score, information = score / stretch, information / stretch**2
        # The noise in a slope adds no curvature.
        return score, information * np.maximum(signal, LEAST_SIGNAL)

    signal = grid.to_traces(noise.signal)
    score, information = corrected(score, information, images.shifts[0], signal)
    equations = NormalEquations(
        grid.to_traces_adjoint(score)[None], grid.lumped(information)[None, None]
    )
    return ShiftMisfit(value, equations, score, information)
