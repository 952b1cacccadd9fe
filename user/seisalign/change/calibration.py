"""All that is measured on a pair of surveys as a whole, before any tile is inverted."""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.fit import StrainSolver
from seisalign.change.matched import RegisteredSurveys
from seisalign.change.response import Response
from seisalign.change.result import CHANGE_ADVICE
from seisalign.change.rock import Rock
from seisalign.change.sections import (
    GivenWavelet,
    ResponseEstimate,
    Sections,
    estimate_response,
    matched_sections,
    spectrum_size,
    usual_response,
)
from seisalign.core.errors import require
from seisalign.dsp.wavelets import Wavelet, taps_of
from seisalign.kernels.arrays import Array, floats
from seisalign.shifts.register import time_shift_estimator
from seisalign.surveys.access import Surveys
from seisalign.surveys.findings import Kind, worded

# These are shares of the survey without a convincing match. A reservoir itself matches poorly.
NOTABLE_UNMATCHED, UNRELATED = 0.1, 0.7
LEAST_BYTES = 180  # for each sample of a tile with no gate or gaps, as measured


@dataclass(frozen=True)
class CalibratedPair:
    """A monitor and a base that are `registered`, with an `estimate` of their response.

    `given` is the user's wavelet, if there is one, and `dt` the sample interval in seconds.
    """

    registered: RegisteredSurveys
    sections: Sections
    estimate: ResponseEstimate
    given: Wavelet | None
    dt: float
    is_volume: bool

    @staticmethod
    def of(
        surveys: Surveys,
        rock: Rock,
        dt: float,
        gate_ends: Array | None,
        wavelet: Wavelet | None,
        fit_scale: bool | None,
        period: float | None = None,
    ) -> "CalibratedPair":
        """Register them and measure their noise. A `period` in samples overrules their own."""
        estimator = time_shift_estimator(surveys, dt, period=period and period * dt)
        given = None
        if wavelet:
            spectrum = wavelet.spectrum(dt, spectrum_size(estimator.look.period))
            given = GivenWavelet(wavelet, spectrum / estimator.look.matching.base_level, fit_scale)

        measured = estimator.measure(surveys)
        unmatched = measured.unmatched.share
        require(
            unmatched < UNRELATED, f"the surveys do not match: {unmatched:.0%} of them is unrelated"
        )

        surveys.expect(LEAST_BYTES)
        registered = RegisteredSurveys.of(surveys, measured, gate_ends)
        registered, sections = matched_sections(surveys, registered)
        estimate = usual_response(rock, registered, sections, given)
        is_volume = len(surveys.shapes[0]) == 3
        return CalibratedPair(registered, sections, estimate, wavelet, dt, is_volume)

    def after_trials(self, solve: StrainSolver) -> "CalibratedPair":
        """Find whatever is not given of the wavelet, and whether the change makes multiples."""
        estimate = estimate_response(solve, self.estimate, self.sections.short, not self.given)
        return replace(self, estimate=estimate)

    @property
    def response(self) -> Response:
        """The response of a tile, whose noise in a volume lasts along both lateral axes."""
        response = self.estimate.response
        return replace(response, noise=response.noise.in_volume()) if self.is_volume else response

    @property
    def largest_at(self) -> tuple[int, ...]:
        """The sample of the survey at which the registered surveys differ most."""
        return *self.registered.measured.largest_at, self.sections.short.loudest_sample

    @property
    def wavelet(self) -> Wavelet:
        """The wavelet in the unit of the base, as given or as estimated."""
        if self.given and not self.estimate.is_fitted:
            return self.given
        return Wavelet(self._taps, self.dt)

    @property
    def polarity(self) -> int:
        return int(np.sign(self._taps[np.argmax(np.abs(self._taps))]))

    def warnings(self, surveys: Surveys, has_anomalies: bool) -> list[str]:
        """Say what may be wrong with the shifts and with the wavelet."""
        measured = self.registered.measured
        of_shifts = measured.findings()
        if measured.unmatched.share <= NOTABLE_UNMATCHED:
            of_shifts = [finding for finding in of_shifts if finding.kind != Kind.UNMATCHED]
        return [
            *worded(of_shifts, CHANGE_ADVICE, surveys),
            *self.estimate.warnings,
            *worded(self.estimate.scale.findings(has_anomalies), CHANGE_ADVICE, surveys),
        ]

    @property
    def _taps(self) -> Array:
        response = self.estimate.response
        return floats(
            self.registered.matching.base_level * taps_of(response.wavelet, response.period)
        )
