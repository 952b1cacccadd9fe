"""The phase of a wavelet, from trial inversions, the kurtosis and the sea floor (eq. 21).

With a wrong phase a bed needs false neighbours, which raises the objective. Every cost below is a
negative log probability.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisalign.change.matched import MatchedImages
from seisalign.change.response import Response
from seisalign.change.sea_floor import causal_polarity, is_under_water, sea_floor_phase
from seisalign.change.trials import Factor, Trials
from seisalign.dsp.phase import analytic_signal
from seisalign.dsp.spectra import balanced
from seisalign.dsp.wavelets import minimum_phase
from seisalign.kernels.arrays import Array, quotient

TRIAL_PHASES = np.radians(np.arange(0, 360, 45))
PHASES = np.radians(np.arange(360))  # to which their costs are interpolated

# The priors
ZERO_PHASE_ODDS = 1.0  # half the log odds of zero phase, at which surveys aim, against 90 degrees
KURTOSIS_BY_CHANCE = 0.02  # the change of kurtosis with phase that means nothing
GREATEST_KURTOSIS_ODDS = 7.0
SEA_FLOOR_CHANCE = 0.85  # that a first event under quiet water is a lone rise in impedance
SEA_FLOOR_ERROR = 0.6  # radians, by which the beds just beneath it rotate its phase
MINIMUM_PHASE_ERROR = 0.5  # radians, of a minimum phase that is computed from the band alone
LAG_ERROR = 0.6  # of its lag, which depends on how deep the spectrum falls beneath the noise
CAUSAL_ODDS = 0.35  # that a survey with no sea floor was never brought to zero phase
ZERO_PHASING_ERROR = np.radians(20)  # of one that was
NOTABLE_CAUSAL_CHANCE = 1 / 6  # which the errors must cover, and of which the user is told

# The costs are tempered for the sake of the polarity. They give the phase itself more sharply.
FITTED_SHARPNESS = 4.0


@dataclass(frozen=True)
class WaveletPhase:
    """The phase of a wavelet. The defaults are for one whose phase is known.

    Attributes
    ----------
    rotation, error : the factor on its spectrum, and the error of that factor's angle in radians
    lag_error : the samples by which it may be early or late as a whole, if it may be causal
    """

    rotation: Factor = 1.0
    error: float = 0.0
    lag_error: float = 0.0


def fit_wavelet_phase(
    trials: Trials, section: MatchedImages, of_phases: Array, cost_of_one: float
) -> WaveletPhase:
    """Choose the phase from the objectives of the `TRIAL_PHASES`, in units of `cost_of_one`."""
    period, layering = trials.problem.response.period, float(section.layering.mean())
    causal = MinimumPhase.of(trials.problem.response)
    first_break = causal_polarity(section.base, period) if layering > 0.5 else None
    if first_break:
        rotation = first_break * np.exp(1j * causal.phase)
        return WaveletPhase(rotation, MINIMUM_PHASE_ERROR, LAG_ERROR * causal.lag)

    kurtosis = _kurtosis_phase(section.overlap * section.base, period)
    costs = costs_of_phases(of_phases / cost_of_one, kurtosis)
    has_sea_floor = is_under_water(section.monitor, section.base, period)
    sea_floor = sea_floor_phase(section.base, period) * layering if has_sea_floor else 0
    phase, error = likeliest_phase(costs, sea_floor)
    if has_sea_floor and first_break is not None:  # it has a precursor, as no causal wavelet has
        return WaveletPhase(np.exp(1j * phase), error)

    # The lag itself cannot be seen, but a minimum phase also bends as no constant one does.
    best = PHASES[np.argmin(costs)]
    straight, bent = trials.objectives([np.exp(1j * best), np.exp(1j * (best + causal.bend))])
    chance = _chance_of_causal(costs, (bent - straight) / cost_of_one)
    if chance < NOTABLE_CAUSAL_CHANCE:
        return WaveletPhase(np.exp(1j * phase), error)
    if chance < 0.5:
        return WaveletPhase(np.exp(1j * phase), error, causal.lag * (1 + LAG_ERROR))
    rotation = np.exp(1j * (best + causal.bend - causal.lag * causal.frequencies))
    return WaveletPhase(rotation, error, causal.lag * float(np.hypot(LAG_ERROR, 1 - chance)))


class MinimumPhase(NamedTuple):
    """The minimum `phase` of a band, at some `frequencies` in radians a sample.

    Within the band it is a constant, a `lag` in samples, and the `bend` that those leave.
    """

    frequencies: Array
    phase: Array
    lag: float
    bend: Array

    @staticmethod
    def of(response: Response) -> "MinimumPhase":
        phase = minimum_phase(np.abs(response.wavelet))
        frequencies = np.linspace(0, np.pi, phase.size)
        band = np.abs(response.bed_spectrum * response.noise.whitening)
        line = np.polyfit(frequencies, phase, 1, w=band)
        bend = phase - np.polyval(line, frequencies)
        return MinimumPhase(frequencies, phase, lag=-float(line[0]), bend=bend)


def _chance_of_causal(costs: Array, cost_of_bend: float) -> float:
    """Weigh a causal wavelet, whose constant phase is any, against one near zero phase."""
    from_zero = np.angle(np.exp(2j * PHASES)) / 2  # in either polarity
    near_zero = probabilities_of((from_zero / ZERO_PHASING_ERROR) ** 2 / 2)
    of_constant = probabilities_of(FITTED_SHARPNESS * costs) @ near_zero
    of_causal = CAUSAL_ODDS * np.exp(-cost_of_bend) / PHASES.size
    return float(of_causal / (of_causal + of_constant))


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


def costs_of_phases(trial_costs: Array, kurtosis: complex) -> Array:
    """Return the cost of each of the `PHASES`, from those of the trials and from the kurtosis."""
    harmonics = np.fft.rfft(trial_costs)[:-1] / trial_costs.size
    of_trials = np.fft.irfft(harmonics, PHASES.size) * PHASES.size
    return np.asarray(of_trials - (kurtosis * np.exp(-2j * PHASES)).real)


def likeliest_phase(costs: Array, sea_floor: complex) -> tuple[float, float]:
    """Return the mean about the best constant phase, and its error."""
    about_sea_floor = probabilities_of(-np.cos(PHASES - np.angle(sea_floor)) / SEA_FLOOR_ERROR**2)
    is_sea_floor = SEA_FLOOR_CHANCE * abs(sea_floor) ** 2
    of_sea_floor = -np.log(is_sea_floor * about_sea_floor + (1 - is_sea_floor) / PHASES.size)
    probabilities = probabilities_of(costs + of_sea_floor - ZERO_PHASE_ODDS * np.cos(2 * PHASES))

    best = PHASES[np.argmax(probabilities)]
    offsets = np.angle(np.exp(1j * (PHASES - best)))
    same_polarity = probabilities * (np.abs(offsets) < np.pi / 2)
    mean = best + same_polarity @ offsets / same_polarity.sum()
    return float(mean), float(np.sqrt(probabilities @ offsets**2))


def probabilities_of(costs: Array) -> Array:
    weights = np.exp(costs.min() - costs)
    return np.asarray(weights / weights.sum())
