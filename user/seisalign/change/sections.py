"""What one section through the largest change says of the whole survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seisalign.change.fading import measure_fading
from seisalign.change.fit import StrainSolver
from seisalign.change.matched import MatchedImages, RegisteredSurveys
from seisalign.change.noise import measure_noise
from seisalign.change.response import Response
from seisalign.change.rock import Rock
from seisalign.change.statistical_wavelet import (
    is_usual_scale,
    scale_ratio,
    scale_warnings,
    statistical_wavelet,
)
from seisalign.change.trials import Trials
from seisalign.change.wavelet_scale import WaveletScale, fit_wavelet_scale, shows_multiples
from seisalign.dsp.wavelets import Wavelet, reach_of
from seisalign.kernels.arrays import Array
from seisalign.matching.water_layer import water_layer_filter
from seisalign.surveys.access import Surveys
from seisalign.surveys.sampling import Section
from seisalign.surveys.tiles import Tile

NOISE_TRACES = 192  # on which the noise and the spectrum are measured
TRIAL_TRACES = 96  # over which trial wavelets are inverted
FEWEST_TO_SKIP = 64  # in a longer line, those trials take only every second trace


@dataclass(frozen=True)
class Sections:
    """A `long` line of matched images for statistics, and a `short` one for trial inversions."""

    long: MatchedImages
    short: MatchedImages


def matched_sections(
    surveys: Surveys, registered: RegisteredSurveys
) -> tuple[RegisteredSurveys, Sections]:
    """Cut the sections, and correct the surveys for any fading and water-layer multiple in them.

    The wavelet keeps its scale at the time of the largest change.
    """
    shape, measured = surveys.shapes[0], registered.measured
    section = Section.of(surveys.traces, shape, measured.largest_at, NOISE_TRACES)
    trial_step = 2 if max(shape[:-1], default=0) > FEWEST_TO_SKIP else 1

    def cut(registered: RegisteredSurveys) -> Sections:
        images = registered.match(Tile(section.window, section.window), *section.images)
        return Sections(
            long=images.line(section.line(NOISE_TRACES)),
            short=images.line(section.line(TRIAL_TRACES, trial_step)),
        )

    line, period = cut(registered).long, measured.period
    water_layer = water_layer_filter(line.monitor, line.difference, period)
    registered = replace(
        registered,
        matching=replace(registered.matching, water_layer=water_layer),
        fading=measure_fading(line.delayed, line.overlap * line.monitor, line.gate, period),
    )
    return registered, cut(registered)


@dataclass(frozen=True)
class GivenWavelet:
    """A user's wavelet, and its `spectrum` on the samples and at the level of the matched base.

    `fit_scale` says whether only its shape is known, or is None if the data are to decide that.
    """

    wavelet: Wavelet
    spectrum: Array
    fit_scale: bool | None


@dataclass(frozen=True)
class ResponseEstimate:
    """The `response` of the surveys, and how its wavelet came about.

    `is_fitted` is False if the wavelet was given with its scale, and the `scale` is then one.
    """

    response: Response
    scale: WaveletScale
    is_fitted: bool
    warnings: Sequence[str]

    def with_scale(self, scale: WaveletScale) -> "ResponseEstimate":
        response = self.response.with_wavelet_times(scale.factor)
        return replace(self, response=response.with_multiples(scale.makes_multiples), scale=scale)


def spectrum_size(period: float) -> int:
    """Return the number of frequencies on which a wavelet and its whitening are kept."""
    return 16 * reach_of(period) + 1


def usual_response(
    rock: Rock, registered: RegisteredSurveys, sections: Sections, given: GivenWavelet | None
) -> ResponseEstimate:
    """Measure the noise. A wavelet whose scale is not known gets that of usual rocks."""
    period, section = registered.measured.period, sections.long
    count = spectrum_size(period)
    spectrum = statistical_wavelet(section.delayed, section.difference, period, count)
    is_fitted, warnings = True, []
    if given:
        ratio = scale_ratio(given.spectrum, spectrum)
        seems_unscaled = given.wavelet.has_unit_peak and not is_usual_scale(ratio)
        is_fitted = seems_unscaled if given.fit_scale is None else given.fit_scale
        spectrum = given.spectrum * registered.matching.base_response(count)
        if is_fitted:
            spectrum /= ratio
        else:
            warnings = scale_warnings(ratio)

    whitening = registered.measured.calibration.noise.whitening_spectrum(count)
    noise = measure_noise(section, period, whitening, registered.fading.noise)
    response = Response(period, rock, spectrum, noise)
    return ResponseEstimate(response, WaveletScale(), is_fitted, warnings)


def estimate_response(
    solve: StrainSolver, usual: ResponseEstimate, section: MatchedImages, with_phase: bool
) -> ResponseEstimate:
    """Find by trial inversions of a `section` whatever the `usual` response only assumes."""
    response = usual.response
    multiples = response.rock.makes_multiples
    if usual.is_fitted:
        trials = Trials.of(solve, response, section)
        scale = fit_wavelet_scale(trials, section, with_phase, multiples)
    elif multiples is None:
        scale = WaveletScale(makes_multiples=shows_multiples(Trials.of(solve, response, section)))
    else:
        scale = WaveletScale(makes_multiples=multiples)
    return usual.with_scale(scale)
