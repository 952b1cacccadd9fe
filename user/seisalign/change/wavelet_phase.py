"""The phase of a wavelet, from trial inversions, the kurtosis and the sea floor (eq. 21).

With a wrong phase a bed needs false neighbours, which raises the objective. Every cost below is a
negative log probability.
"""

from dataclasses import dataclass

import numpy as np

from seisalign.change.matched import MatchedImages
from seisalign.change.sea_floor import causal_polarity, sea_floor_phase
from seisalign.change.trials import Factor, Trials
from seisalign.dsp.phase import analytic_signal
from seisalign.dsp.spectra import balanced
from seisalign.dsp.wavelets import minimum_phase
from seisalign.kernels.arrays import Array, quotient

TRIAL_PHASES = np.radians(np.arange(0, 360, 45))

# The priors
ZERO_PHASE_ODDS = 1.0  # half the log odds of zero phase, at which surveys aim, against 90 degrees
KURTOSIS_BY_CHANCE = 0.02  # the change of kurtosis with phase that means nothing
GREATEST_KURTOSIS_ODDS = 7.0
SEA_FLOOR_CHANCE = 0.85  # that a first event under quiet water is a lone rise in impedance
SEA_FLOOR_ERROR = 0.6  # radians, by which the beds just beneath it rotate its phase
MINIMUM_PHASE_ERROR = 0.5  # radians, of a minimum phase that is computed from the band alone
CAUSAL_ERROR = 1.0  # radians at 90 degrees, where a wavelet may be causal, and so misplace a bed


@dataclass(frozen=True)
class WaveletPhase:
    """A `rotation` of a wavelet's spectrum, with its `error` in radians. The defaults are none."""

    rotation: Factor = 1.0
    error: float = 0.0
    is_causal: bool = False


def fit_wavelet_phase(
    trials: Trials, section: MatchedImages, of_phases: Array, cost_of_one: float
) -> WaveletPhase:
    """Choose the phase from the objectives of the `TRIAL_PHASES`, in units of `cost_of_one`."""
    response = trials.problem.response
    causal = np.exp(1j * minimum_phase(np.abs(response.wavelet)))
    layering = float(section.layering.mean())
    if layering > 0.5 and (polarity := causal_polarity(section.base, response.period)):
        return WaveletPhase(polarity * causal, MINIMUM_PHASE_ERROR, is_causal=True)

    kurtosis = _kurtosis_phase(section.overlap * section.base, response.period)
    sea_floor = sea_floor_phase(section.base, response.period) * layering
    phase, error = likeliest_phase(of_phases / cost_of_one, kurtosis, sea_floor)
    return WaveletPhase(
        np.exp(1j * phase), float(np.hypot(error, CAUSAL_ERROR * np.sin(phase) ** 2))
    )


def _kurtosis_phase(base: Array, period: float) -> complex:
    """Return a number whose angle is twice the phase that leaves the highest kurtosis.

    Reflections are spikier than Gaussian noise, and a phase rotation blurs them. The magnitude of
    the number is the log odds that this phase is the right one.
    """
    analytic = analytic_signal(balanced(base, 4 * period)).astype(complex)
    moment = complex(quotient(np.sum(analytic**3 * analytic.conj()), np.sum(np.abs(analytic) ** 4)))
    return (
        moment * abs(moment) / (KURTOSIS_BY_CHANCE**2 + abs(moment) ** 2 / GREATEST_KURTOSIS_ODDS)
    )


def likeliest_phase(
    trial_costs: Array, kurtosis: complex, sea_floor: complex
) -> tuple[float, float]:
    """Return the mean about the best phase, and its error, from the costs of the `TRIAL_PHASES`."""
    phases = np.radians(np.arange(360))
    costs = (
        np.fft.irfft(np.fft.rfft(trial_costs)[:-1], phases.size) * phases.size / trial_costs.size
    )
    costs -= ((ZERO_PHASE_ODDS + kurtosis) * np.exp(-2j * phases)).real
    about_sea_floor = probabilities_of(-np.cos(phases - np.angle(sea_floor)) / SEA_FLOOR_ERROR**2)
    is_sea_floor = SEA_FLOOR_CHANCE * abs(sea_floor) ** 2
    costs -= np.log(is_sea_floor * about_sea_floor + (1 - is_sea_floor) / phases.size)

    probabilities = probabilities_of(costs)
    best = phases[np.argmax(probabilities)]
    offsets = np.angle(np.exp(1j * (phases - best)))
    same_polarity = probabilities * (np.abs(offsets) < np.pi / 2)
    mean = best + same_polarity @ offsets / same_polarity.sum()
    return float(mean), float(np.sqrt(probabilities @ offsets**2))


def probabilities_of(costs: Array) -> Array:
    weights = np.exp(costs.min() - costs)
    return np.asarray(weights / weights.sum())
