"""The phase and the scale of a wavelet, from trial inversions of one section (eq. 21).

With a wrong phase a bed needs false neighbours, and with a wrong scale the beds that fit the
amplitudes do not give the delays. Either raises the objective, whose prior suits any scale. Every
cost here is a negative log probability.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.fit import StrainSolver, initial_model, least_objective
from seisalign.change.matched import MatchedImages
from seisalign.change.problem import pose_strain_problem
from seisalign.change.response import Response
from seisalign.change.sea_floor import causal_polarity, sea_floor_phase
from seisalign.dsp.phase import analytic_signal
from seisalign.dsp.spectra import balanced
from seisalign.dsp.wavelets import minimum_phase
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.runtime.threads import each
from seisalign.surveys.findings import Finding, Kind

TRIAL_PHASES = np.radians(np.arange(0, 360, 45))
TRIAL_LOG_SCALES = 0.55 * np.arange(-2, 3)

# The priors
SCALE_SPREAD = 0.5  # of the logarithm of the scale, between one rock and another
ZERO_PHASE_ODDS = 1.0  # half the log odds of zero phase, at which surveys aim, against 90 degrees
KURTOSIS_BY_CHANCE = 0.02  # the change of kurtosis with phase that means nothing
GREATEST_KURTOSIS_ODDS = 7.0
SEA_FLOOR_CHANCE = 0.85  # that a first event under quiet water is a lone rise in impedance
SEA_FLOOR_ERROR = 0.6  # radians, by which the beds just beneath it rotate its phase
MINIMUM_PHASE_ERROR = 0.5  # radians, of a minimum phase that is computed from the band alone
CAUSAL_ERROR = 1.0  # radians at 90 degrees, where a wavelet may be causal, and so misplace a bed
LEAST_SCALE_ERROR = 0.12  # that an unknown density or angle leaves

# These were fitted on drawn earths.
FITTED_EVIDENCE_SHARE = 0.03  # of the objective's range over phases, which counts as a cost of one
FITTED_CHANCE_FALL = 20.0  # by which the objective varies with the wavelet if nothing has changed
FITTED_SHRINKAGE = 0.3  # in log scale, and again for each radian of doubt
FITTED_PHASE_SHARE = 0.4  # of a bed that a radian of error misstates; a small move hides the rest

POOR_SCALE, POOR_PHASE = 0.42, 0.8  # errors that get a warning, as a logarithm and in radians


@dataclass(frozen=True)
class WaveletScale:
    """A correction to a wavelet. The defaults are for one that needs none.

    Attributes
    ----------
    factor : multiplies its spectrum
    log_error, phase_error : the standard errors of its log magnitude, and of its angle in radians
    is_measured : False if nothing has changed that could show either, so that neither matters
    is_causal : whether the phase is the minimum one
    """

    factor: complex | Array = 1.0
    log_error: float = 0.0
    phase_error: float = 0.0
    is_measured: bool = False
    is_causal: bool = False

    @property
    def relative_error(self) -> float:
        """The share by which both errors together may misstate the contrast of a bed."""
        return float(np.hypot(self.log_error, FITTED_PHASE_SHARE * self.phase_error))

    def findings(self) -> list[Finding]:
        findings = []
        if self.log_error > POOR_SCALE:
            findings.append(Finding(Kind.SCALE, float(np.exp(2 * self.log_error))))
        if self.phase_error > POOR_PHASE:
            findings.append(Finding(Kind.PHASE, float(np.degrees(self.phase_error))))
        if self.is_causal:
            findings.append(Finding(Kind.CAUSAL))
        return findings if self.is_measured else []


def fit_wavelet_scale(
    solve: StrainSolver, response: Response, section: MatchedImages, with_phase: bool
) -> WaveletScale:
    """Find the scale, and perhaps the phase, of a wavelet that is at the scale of usual rocks."""
    objectives = _trial_inversions(solve, response, section)
    of_phases = objectives(np.exp(1j * TRIAL_PHASES))
    # No model explains all, so only a share of the range of the objective counts as evidence.
    cost_of_one = FITTED_EVIDENCE_SHARE * np.ptp(of_phases) + FITTED_CHANCE_FALL

    rotation: complex | Array = 1.0
    phase_error, polarity = 0.0, 0
    if with_phase and section.layering.mean() > 0.5:
        polarity = causal_polarity(section.base, response.period)
    if polarity:
        rotation = polarity * np.exp(1j * minimum_phase(np.abs(response.wavelet)))
        phase_error = MINIMUM_PHASE_ERROR
    elif with_phase:
        kurtosis = _kurtosis_phase(section.overlap * section.base, response.period)
        sea_floor = sea_floor_phase(section.base, response.period) * float(section.layering.mean())
        phase, error = likeliest_phase(of_phases / cost_of_one, kurtosis, sea_floor)
        rotation = np.exp(1j * phase)
        phase_error = float(np.hypot(error, CAUSAL_ERROR * np.sin(phase) ** 2))

    of_scales = objectives(rotation * scale for scale in np.exp(TRIAL_LOG_SCALES))
    log_scale, log_error = _likeliest_log_scale(of_scales / cost_of_one)
    # The prior shrinks the beds and so their delay, which too small a wavelet would make up for.
    log_scale += FITTED_SHRINKAGE * (1 + phase_error)
    return WaveletScale(
        factor=rotation * np.exp(log_scale),
        log_error=float(np.hypot(log_error, LEAST_SCALE_ERROR)),
        phase_error=phase_error,
        is_measured=bool(np.ptp(of_phases) > 2 * FITTED_CHANCE_FALL),
        is_causal=polarity != 0,
    )


def _trial_inversions(
    solve: StrainSolver, response: Response, section: MatchedImages
) -> Callable[[Iterable[complex | Array]], Array]:
    """Return a function that gives the least objective for each of some factors on the wavelet."""
    primaries_only = replace(response, rock=replace(response.rock, makes_multiples=False))
    tile = pose_strain_problem(primaries_only, section)
    strain, boxes = initial_model(solve, tile)
    if not boxes:
        return lambda factors: np.zeros(len(list(factors)))
    # The boxes about smaller changes hold little but chance.
    box = max(boxes, key=lambda box: np.sum((strain - tile.problem.background)[box] ** 2))
    strain[box] = tile.start[box]  # so that no wavelet has the advantage of its own beds

    def objective(factor: complex | Array) -> float:
        return least_objective(solve, tile.problem.with_wavelet_times(factor), strain, box)

    return lambda factors: np.array(each(objective, list(factors)))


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
    about_sea_floor = _probabilities(-np.cos(phases - np.angle(sea_floor)) / SEA_FLOOR_ERROR**2)
    is_sea_floor = SEA_FLOOR_CHANCE * abs(sea_floor) ** 2
    costs -= np.log(is_sea_floor * about_sea_floor + (1 - is_sea_floor) / phases.size)

    probabilities = _probabilities(costs)
    best = phases[np.argmax(probabilities)]
    offsets = np.angle(np.exp(1j * (phases - best)))
    same_polarity = probabilities * (np.abs(offsets) < np.pi / 2)
    mean = best + same_polarity @ offsets / same_polarity.sum()
    return float(mean), float(np.sqrt(probabilities @ offsets**2))


def _likeliest_log_scale(trial_costs: Array) -> tuple[float, float]:
    """Return the mean of the log scale, and its error, from the costs of the `TRIAL_LOG_SCALES`."""
    log_scales = np.linspace(TRIAL_LOG_SCALES[0], TRIAL_LOG_SCALES[-1], 45)
    costs = np.polyval(np.polyfit(TRIAL_LOG_SCALES, trial_costs, 3), log_scales)
    probabilities = _probabilities(costs + (log_scales / SCALE_SPREAD) ** 2 / 2)
    mean = probabilities @ log_scales
    return float(mean), float(np.sqrt(probabilities @ (log_scales - mean) ** 2))


def _probabilities(costs: Array) -> Array:
    weights = np.exp(costs.min() - costs)
    return np.asarray(weights / weights.sum())
