"""The filter that gives a monitor the wavelet of its base, slowly varying with time.

It does not vary from trace to trace, because a filter that may do so erases the change that a
survey is shot for. Its amplitude is the ratio of the signal spectra, and signal is what
neighbouring traces have in common, so the noise of neither survey biases it.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from seisalign.dsp.phase import fast_length
from seisalign.kernels.arrays import Array, floats, quotient, weighted_median
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.threads import runs

WINDOW_PERIODS = 8  # of a spectrum; longer resolves the wavelet better, and time worse
DRIFT_WINDOWS = 1.5  # radius over which the filter varies, in half windows
FILTER_PERIODS = 4  # half its length
LARGEST_BOOST = 2.0  # over the usual gain, and only at frequencies at which the surveys cohere
OUTLYING = 1.5  # times the usual misfit, at which a window has lost half of its weight
MOST_TAPS = 2**20  # held at once, for all the samples of a part of a trace
FEWEST_WINDOWS = 60  # for each estimate; with few traces, the filter varies more slowly


@dataclass(frozen=True)
class Matching:
    """Responses as (window, frequency), for windows about the samples `times`.

    `common` cuts the base to the band that the monitor can be given. `gains` and `phases`, in
    degrees, say how the monitor differs from the base in each window.
    """

    times: Array
    response: Array
    common: Array
    gains: Array
    phases: Array
    reach: int

    def applied(self, responses: Array, image: Array) -> Array:
        """With taps for every sample, interpolated between the windows."""
        lags, length = np.arange(self.reach, -self.reach - 1, -1), image.shape[-1]
        taper = np.cos(np.pi / 2 * np.clip(2 * np.abs(lags) / (self.reach + 1) - 1, 0, 1)) ** 2
        levels = np.abs(responses).max(1, keepdims=True) + 1e-30
        taps, parts = floats(np.fft.irfft(responses / levels)[:, lags] * taper), []
        for some in runs(length, MOST_TAPS // lags.size):
            samples, first = np.arange(length)[some], max(some.start - self.reach, 0)
            place = np.interp(samples, self.times, np.arange(self.times.size))
            low = place.astype(np.intp)
            high, share = np.minimum(low + 1, self.times.size - 1), floats(place - low)[:, None]
            weights = (1 - share) * taps[low] + share * taps[high]
            weights *= np.exp((1 - share) * np.log(levels[low]) + share * np.log(levels[high]))
            near = image[..., first : some.stop + self.reach]
            parts.append(Banded(samples - first - self.reach, weights).along(-1, near))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, -1)


def design_filter(aligned: Array, base: Array, period: float, phase: float) -> Matching:
    """From neighbouring traces (trace, time) of an aligned monitor, whose `phase` is known."""
    length = base.shape[-1]
    width = min(length, round(WINDOW_PERIODS * period))
    reach = min(ceil(FILTER_PERIODS * period), length)
    size = fast_length(max(width, 2 * reach + 2))
    starts = (
        np.linspace(0, length - width, ceil(2 * (length - width) / width) + 1).round().astype(int)
    )
    places, taper = starts[:, None] + np.arange(width), floats(np.hanning(width + 2)[1:-1])
    live = (aligned != 0) & (base != 0)
    one, other = (np.fft.rfft((x * live)[:, places] * taper, size) for x in (aligned, base))
    one *= np.complex64(np.exp(-1j * np.radians(phase)))
    filled = live[:, places] @ taper / taper.sum()
    drift = max(DRIFT_WINDOWS, FEWEST_WINDOWS / len(base) / 2.5)
    response = np.ones(one.shape[1:], np.complex64)
    for _ in range(2):  # what is unusual shows only once the usual difference is removed
        weight, level = _window_weights(one * response, other, filled)
        level = level * np.sqrt(_energy(one * response).sum(0) / _energy(one).sum(0))
        level = _slow(level[_nearest_known(weight)], drift)
        amplitude, turn, coherence, importance = _ratio(one * level[:, None], other, weight, drift)
        response = (level[:, None] * amplitude * np.exp(1j * turn)).astype(np.complex64)
    usual = np.exp(np.sum(importance * np.log(amplitude + 1e-30), 1, keepdims=True))
    allowed = np.minimum(amplitude, usual * (1 + (LARGEST_BOOST - 1) * coherence))
    turn, intercept = _without_delay(turn, coherence, importance)
    response = level[:, None] * allowed * np.exp(1j * (turn - np.radians(phase)))
    gains, phases = 1 / (level * usual[:, 0]), phase - np.degrees(intercept)
    return Matching(
        starts + (width - 1) / 2, response, quotient(allowed, amplitude), gains, phases, reach
    )


def _ratio(
    one: Array, other: Array, weight: Array, drift: float
) -> tuple[Array, Array, Array, Array]:
    """Of the signal in the `other` spectra to that in `one`, as (window, frequency): its amplitude
    and phase, the coherence, and how much each frequency matters in its window.
    """

    def pooled(total: Array) -> Array:
        """A little over time and frequency."""
        parts = gaussian_mean(np.array([total.real, total.imag]), [0, drift, 0.7]).astype(float)
        return np.asarray(parts[0] + 1j * parts[1] if np.iscomplexobj(total) else parts[0])

    def lateral(x: Array) -> Array:
        """Summed over a few traces only, since a dip turns the phase."""
        products = x[1:] * x[:-1].conj() * np.sqrt(weight[1:] * weight[:-1])[..., None]
        sums = (
            np.add.reduceat(products, np.arange(0, len(products), 16))
            if len(products)
            else products
        )
        return pooled(np.abs(sums).sum(0))

    cross = pooled(np.einsum("xw,xwf->wf", weight, other * one.conj()))
    own, theirs = (
        pooled(np.einsum("xw,xwf->wf", weight, np.abs(x) ** 2)) + 1e-30 for x in (one, other)
    )
    coherence = np.clip(np.abs(cross) ** 2 / (own * theirs), 1e-6, 1)
    # The shares of signal in the two multiply to the coherence, and neighbours give their ratio.
    ratio = (lateral(one) / own + 1e-3) / (lateral(other) / theirs + 1e-3)
    share = np.clip(np.sqrt(coherence * ratio), coherence, 1)
    importance = coherence**2 * np.sqrt(own * theirs)
    importance /= importance.sum(1, keepdims=True)
    found = np.sqrt(coherence * theirs / own) / share, np.angle(cross), coherence, importance
    nearest = _nearest_known(weight)
    return found[0][nearest], found[1][nearest], found[2][nearest], found[3][nearest]


def _nearest_known(weight: Array) -> Array:
    """Windows beyond a gate or in silence take the filter of the nearest one that has data."""
    known = np.flatnonzero(weight.any(axis=0)) if weight.any() else np.zeros(1, int)
    places = np.interp(np.arange(weight.shape[1]), known, np.arange(known.size))
    return np.asarray(known[np.rint(places).astype(int)])


def _energy(spectra: Array) -> Array:
    return np.asarray(np.sum(np.abs(spectra) ** 2, -1, float) + 1e-30)


def _slow(level: Array, drift: float) -> Array:
    """Smoothed along time, with its trend kept to the ends."""
    logarithm = np.pad(np.log(level), level.size - 1, "reflect", reflect_type="odd")
    return np.exp(gaussian_mean(floats(logarithm), [drift])[level.size - 1 :][: level.size])


def _window_weights(one: Array, other: Array, live: Array) -> tuple[Array, Array]:
    """For each trace and window: none where the surveys differ unusually, as in a reservoir, and
    otherwise the same for strong and weak events. And for each window, the usual amplitude ratio.
    """
    own, theirs = _energy(one), _energy(other)
    match = np.sum(other * one.conj(), -1).real / np.sqrt(own * theirs)
    ratio = np.log(theirs / own) / 2
    usable = live**2 * np.maximum(match, 0) ** 4 * np.minimum(theirs / (1e-3 * theirs.mean()), 1)
    # Each trace has a gain of its own, which says nothing against any of its windows.
    own_gain = weighted_median(ratio - weighted_median(ratio, usable, 0), usable, 1)[:, None]
    centre = weighted_median(ratio - own_gain, usable, 0)
    known = usable.sum(0) > 0.02 * usable.sum(0).max()
    if known.any():
        centre = np.interp(np.arange(centre.size), np.flatnonzero(known), centre[known])
    misfit = 2 * (1 - match) + (ratio - own_gain - centre) ** 2
    usual = weighted_median(misfit, usable, 0) + 1e-3
    if known.any():  # a reservoir may lie under every trace
        usual = np.minimum(usual, OUTLYING * np.median(usual[known]))
    weight = usable * known / (1 + (misfit / (OUTLYING * usual)) ** 4)
    return floats(weight / (theirs + own * np.exp(2 * centre))), floats(np.exp(centre))


def _without_delay(turn: Array, coherence: Array, importance: Array) -> tuple[Array, Array]:
    """A phase that grows with frequency is a time shift, which must stay in the monitor."""
    frequency = np.linspace(0, 0.5, turn.shape[1])
    centred = frequency - (importance @ frequency)[:, None]
    slope = quotient(np.sum(importance * centred * turn, 1), np.sum(importance * centred**2, 1))
    turn = turn - slope[:, None] * frequency
    intercept = np.sum(importance * turn, 1, keepdims=True)
    return intercept + coherence * (turn - intercept), intercept[:, 0]
