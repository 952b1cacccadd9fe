"""The phase and the scale of a wavelet, from the inversions of one section (eq. 21).

With a wrong phase a bed needs false neighbours, and with a wrong scale the beds that fit the
amplitudes do not give the delays. Either raises the objective, whose prior suits any scale.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from seisalign.change import constants
from seisalign.change.fit import least_value, sketched
from seisalign.change.matched import Matched
from seisalign.change.noise import Calibration
from seisalign.change.posing import Beliefs, Posed
from seisalign.change.sea_floor import causal_polarity, sea_floor_phase
from seisalign.dsp.phase import filtered
from seisalign.dsp.spectra import balanced
from seisalign.dsp.wavelets import minimum_phase
from seisalign.kernels.arrays import Array, quotient
from seisalign.kernels.runtime.threads import each
from seisalign.surveys.findings import Finding, Kind

PHASES = np.radians(np.arange(0, 360, 45))
LOG_SCALES = 0.55 * np.arange(-2, 3)


@dataclass(frozen=True)
class Scale:
    """A complex `factor` on the wavelet's spectrum, and the standard `error` of its logarithm.

    `phase_error` is in radians. `seen` is false if nothing has changed that could show either, and
    `causal` is true if the phase is the minimum one.
    """

    factor: complex | Array = 1.0
    error: float = 0.0
    phase_error: float = 0.0
    seen: bool = False
    causal: bool = False

    @staticmethod
    def of(known: Calibration, section: Matched, beliefs: Beliefs, free_phase: bool) -> "Scale":
        """About the scale of the `known` wavelet, which is that of usual rocks."""
        posed = Posed.of(known, section, beliefs)
        strain, boxes = sketched(posed)
        # The others hold little but chance.
        box = max(boxes, key=lambda x: np.sum((strain - posed.whole.mean)[x] ** 2), default=None)

        def values(factors: Iterable[complex | Array]) -> Array:
            def value(factor: complex | Array) -> float:
                return least_value(posed.with_wavelet_times(factor), strain, box) if box else 0.0

            return np.array(each(value, list(factors)))

        turned = values(np.exp(1j * PHASES))
        # No model explains all, so only a share of the range of the objective counts as evidence.
        unit = constants.EVIDENCE_SHARE * np.ptp(turned) + constants.CHANCE_FALL
        layered = free_phase and round(section.layered.mean())
        polarity = causal_polarity(section.base, known.period) if layered else 0
        turn: complex | Array = 1.0
        phase_error, causal = 0.0, polarity != 0
        if causal:
            turn = polarity * np.exp(1j * minimum_phase(np.abs(known.wavelet)))
            phase_error = constants.BREAK_ERROR
        elif free_phase:
            turn, phase_error = _turn(section, known.period, turned / unit)
        fine = np.linspace(LOG_SCALES[0], LOG_SCALES[-1], 45)
        scaled = values(turn * x for x in np.exp(LOG_SCALES))
        cost = np.polyval(np.polyfit(LOG_SCALES, scaled, 3), fine)
        chances = _chances(cost / unit + (fine / constants.SCALE_SPREAD) ** 2 / 2)
        mean = chances @ fine
        error = np.hypot(np.sqrt(chances @ (fine - mean) ** 2), constants.LEAST_SCALE_ERROR)
        # The prior shrinks the beds and so their delay, which a small wavelet makes up for.
        factor = turn * np.exp(mean + constants.SHRINKAGE * (1 + phase_error))
        seen = np.ptp(turned) > 2 * constants.CHANCE_FALL
        return Scale(factor, float(error), phase_error, bool(seen), causal)

    @property
    def relative_error(self) -> float:
        """Of a bed's contrast, from both."""
        return float(np.hypot(self.error, constants.PHASE_SHARE * self.phase_error))

    @property
    def findings(self) -> list[Finding]:
        tests = {
            Finding(Kind.SCALE, float(np.exp(2 * self.error))): self.error > constants.POOR_SCALE,
            Finding(Kind.PHASE, float(np.degrees(self.phase_error))): self.phase_error
            > constants.POOR_PHASE,
            Finding(Kind.CAUSAL): self.causal,
        }
        return [x for x, holds in tests.items() if holds and self.seen]


def _turn(section: Matched, period: float, costs: Array) -> tuple[complex, float]:
    """A constant phase as a factor, and its error in radians."""
    floor = sea_floor_phase(section.base, period) * float(section.layered.mean())
    phase, error = _phase(costs, _spikiest(section.overlap * section.base, period), floor)
    return np.exp(1j * phase), float(np.hypot(error, constants.CAUSAL_ERROR * np.sin(phase) ** 2))


def _spikiest(base: Array, period: float) -> complex:
    """Twice the phase that leaves the highest kurtosis, as an angle, with its log odds as a length.

    Reflections are spikier than Gaussian noise, and a turn of phase blurs them.
    """
    even = balanced(base, 4 * period)
    analytic = even - 1j * filtered(even, 90).astype(float)
    moment = complex(quotient(np.sum(analytic**3 * analytic.conj()), np.sum(np.abs(analytic) ** 4)))
    chance, most = constants.KURTOSIS_ODDS
    return moment * abs(moment) / (chance**2 + abs(moment) ** 2 / most)


def _phase(costs: Array, spikiest: complex, floor: complex) -> tuple[float, float]:
    """The mean about the best phase, and its error, from the costs of the `PHASES`."""
    fine = np.radians(np.arange(360))
    cost = np.fft.irfft(np.fft.rfft(costs)[:-1], fine.size) * fine.size / costs.size
    cost -= ((constants.ZERO_PHASE_ODDS + spikiest) * np.exp(-2j * fine)).real
    about_floor = _chances(-np.cos(fine - np.angle(floor)) / constants.SEA_FLOOR_ERROR**2)
    is_floor = constants.SEA_FLOOR_CHANCE * abs(floor) ** 2
    chances = _chances(cost - np.log(is_floor * about_floor + (1 - is_floor) / fine.size))
    best = fine[np.argmax(chances)]
    off = np.angle(np.exp(1j * (fine - best)))
    near = chances * (np.abs(off) < np.pi / 2)
    return float(best + near @ off / near.sum()), float(np.sqrt(chances @ off**2))


def _chances(cost: Array) -> Array:
    weights = np.exp(cost.min() - cost)
    return np.asarray(weights / weights.sum())
