"""The scale of a wavelet, and whether the change makes multiples, from trial inversions (eq. 21).

With a wrong scale the beds that fit the amplitudes do not give the delays, which raises the
objective, whose prior suits any scale. Multiples grow as the square of a bed's contrast, so where
the surveys hold them they give the scale too. Every cost below is a negative log probability.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.matched import MatchedImages
from seisalign.change.trials import Factor, Trials
from seisalign.change.wavelet_phase import (
    TRIAL_PHASES,
    WaveletPhase,
    fit_wavelet_phase,
    probabilities_of,
)
from seisalign.kernels.arrays import Array
from seisalign.surveys.findings import Finding, Kind

TRIAL_LOG_SCALES = 0.55 * np.arange(-2, 3)
# With multiples the minimum is narrower, and a weaker wavelet than usual is out of the question.
LOG_SCALES_WITH_MULTIPLES = 0.18 * np.arange(-1, 7)
ROTATIONS_WITH_MULTIPLES = np.radians([-25, 0, 25])

# The priors
SCALE_SPREAD = 0.5  # of the logarithm of the scale, between one rock and another
LEAST_SCALE_ERROR = 0.12  # that an unknown density or angle leaves

# These were fitted on drawn earths.
FITTED_EVIDENCE_SHARE = 0.03  # of the objective's range over phases, which counts as a cost of one
FITTED_CHANCE_FALL = 20.0  # by which the objective varies with the wavelet if nothing has changed
FITTED_SHRINKAGE = 0.3  # in log scale, and again for each radian of doubt
FITTED_MULTIPLES_MARGIN = 0.08  # of the objective; their fit has a harder prior, and converges less
FITTED_PHASE_SHARE = 0.4  # of a bed that a radian of error misstates; a small move hides the rest

POOR_SCALE, POOR_PHASE = 0.42, 0.8  # errors that get a warning, as a logarithm and in radians


@dataclass(frozen=True)
class WaveletScale:
    """A correction to a wavelet. The defaults are for one that needs none.

    Attributes
    ----------
    factor : multiplies its spectrum
    log_error, phase_error : the standard errors of its log magnitude, and of its angle in radians
    lag_error : the samples by which it may be early or late as a whole, if it may be causal
    is_measured : False if the trials saw no change that could show either
    makes_multiples : whether the multiples of the change belong in the model
    """

    factor: complex | Array = 1.0
    log_error: float = 0.0
    phase_error: float = 0.0
    lag_error: float = 0.0
    is_measured: bool = False
    makes_multiples: bool = False

    @property
    def relative_error(self) -> float:
        """The share by which both errors together may misstate the contrast of a bed."""
        return float(np.hypot(self.log_error, FITTED_PHASE_SHARE * self.phase_error))

    def findings(self, has_anomalies: bool) -> list[Finding]:
        """The wavelet matters only if there is a change, which may be too weak for the trials."""
        findings = []
        if self.log_error > POOR_SCALE:
            findings.append(Finding(Kind.SCALE, float(np.exp(2 * self.log_error))))
        if self.phase_error > POOR_PHASE:
            findings.append(Finding(Kind.PHASE, float(np.degrees(self.phase_error))))
        if self.lag_error:
            findings.append(Finding(Kind.CAUSAL))
        return findings if self.is_measured or has_anomalies else []


def fit_wavelet_scale(
    trials: Trials, section: MatchedImages, with_phase: bool, multiples: bool | None
) -> WaveletScale:
    """Find the scale, and perhaps the phase, of a wavelet that is at the scale of usual rocks.

    Where `multiples` is None, the model with them competes with that without.
    """
    of_phases = trials.objectives(np.exp(1j * TRIAL_PHASES))
    # No model explains all, so only a share of the range of the objective counts as evidence.
    cost_of_one = FITTED_EVIDENCE_SHARE * np.ptp(of_phases) + FITTED_CHANCE_FALL
    phase = WaveletPhase()
    if with_phase:
        phase = fit_wavelet_phase(trials, section, of_phases, cost_of_one)

    of_scales = trials.objectives(phase.rotation * scale for scale in np.exp(TRIAL_LOG_SCALES))
    log_scale, log_error = _likeliest_log_scale(of_scales / cost_of_one)
    # The prior shrinks the beds and so their delay, which too small a wavelet would make up for.
    log_scale += FITTED_SHRINKAGE * (1 + phase.error)

    of_primaries = WaveletScale(
        factor=phase.rotation * np.exp(log_scale),
        log_error=float(np.hypot(log_error, LEAST_SCALE_ERROR)),
        phase_error=phase.error,
        lag_error=phase.lag_error,
        is_measured=bool(np.ptp(of_phases) > 2 * FITTED_CHANCE_FALL),
        makes_multiples=bool(multiples),
    )
    if multiples is False or not trials.is_strong(of_primaries.factor):
        return of_primaries

    trials = trials.to_the_end()
    scales = np.exp(LOG_SCALES_WITH_MULTIPLES)
    of_scales = trials.objectives((phase.rotation * scale for scale in scales), multiples=True)
    if not (multiples or _allows_multiples(trials, of_primaries.factor, of_scales.min())):
        return of_primaries
    log_scale, log_error = _mean_log_scale(LOG_SCALES_WITH_MULTIPLES, of_scales / cost_of_one)
    return replace(
        of_primaries,
        factor=_rotated_with_multiples(trials, phase.rotation * np.exp(log_scale)),
        log_error=float(np.hypot(log_error, LEAST_SCALE_ERROR)),
        makes_multiples=True,
    )


def shows_multiples(trials: Trials) -> bool:
    """Whether the change is strong under a known wavelet, and the surveys allow its multiples."""
    if not trials.is_strong(1.0):
        return False
    trials = trials.to_the_end()
    return _allows_multiples(trials, 1.0, trials.objectives([1.0], multiples=True)[0])


def _allows_multiples(trials: Trials, factor: Factor, with_multiples: float) -> bool:
    """Real rock makes multiples, so only a clearly better fit without them rules them out."""
    return bool(with_multiples < (1 + FITTED_MULTIPLES_MARGIN) * trials.objectives([factor])[0])


def _rotated_with_multiples(trials: Trials, factor: Factor) -> Factor:
    """Correct the phase, which the multiples biased while the model lacked them."""
    factors = [factor * rotation for rotation in np.exp(1j * ROTATIONS_WITH_MULTIPLES)]
    objectives = trials.objectives(factors, multiples=True)
    rotations = np.linspace(ROTATIONS_WITH_MULTIPLES[0], ROTATIONS_WITH_MULTIPLES[-1], 41)
    parabola = np.polyval(np.polyfit(ROTATIONS_WITH_MULTIPLES, objectives, 2), rotations)
    return factor * np.exp(1j * rotations[np.argmin(parabola)])


def _likeliest_log_scale(trial_costs: Array) -> tuple[float, float]:
    """Return the mean of the log scale, and its error, from the costs of the `TRIAL_LOG_SCALES`."""
    log_scales = np.linspace(TRIAL_LOG_SCALES[0], TRIAL_LOG_SCALES[-1], 45)
    costs = np.polyval(np.polyfit(TRIAL_LOG_SCALES, trial_costs, 3), log_scales)
    return _mean_log_scale(log_scales, costs)


def _mean_log_scale(log_scales: Array, costs: Array) -> tuple[float, float]:
    probabilities = probabilities_of(costs + (log_scales / SCALE_SPREAD) ** 2 / 2)
    mean = probabilities @ log_scales
    return float(mean), float(np.sqrt(probabilities @ (log_scales - mean) ** 2))
