"""Surveys that are modelled from rocks in depth, so that nothing in them is warped.

Each image is its own wavelet on its own reflections, at normal incidence. Times are in samples.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.synthetic.strata import ricker

DT = 0.004
BEDS_A_SAMPLE = 0.55


@dataclass(frozen=True)
class Rocks:
    """Beds under an anticline, as (traces..., bed). `r` is the distance from its crest, up to 1."""

    r: Array
    thickness: Array
    velocity: Array
    density: Array
    rng: np.random.Generator

    @staticmethod
    def of(
        traces: int | tuple[int, ...], samples: int, seed: int, contrast: float = 0.035
    ) -> "Rocks":
        """`contrast` is the usual relative difference of velocity between beds."""
        rng, count = np.random.default_rng(seed), round(BEDS_A_SAMPLE * samples)
        axes = np.meshgrid(*(np.linspace(-1, 1, n) for n in np.atleast_1d(traces)), indexing="ij")
        r, depth = np.sqrt(sum(x**2 for x in axes))[..., None], np.linspace(0, 1, count)
        fold = min(0.1, 0.1 * min(axes[0].shape) / samples * 2)
        thickness = rng.gamma(3, 10 / 3, count) * (1 - fold * np.exp(-2 * r**2) * (depth < 0.6))
        drift = rng.normal(size=(2, *r.shape[:-1], count)).astype(np.float32)
        drift = gaussian_mean(drift, [0, *[15] * len(axes), 0])
        logs = rng.laplace(size=(2, *[1] * len(axes), count)) + 0.4 * drift / drift.std()
        velocity = (1900 + 900 * depth) * np.exp(contrast * logs[0])
        return Rocks(
            r, thickness, velocity, velocity**0.25 * np.exp(contrast * 3 / 7 * logs[1]), rng
        )

    def beds(self, share: float, metres: float) -> Array:
        """One in those that start at a `share` of the way down, and are together so thick."""
        usual = self.thickness.reshape(-1, self.thickness.shape[-1])[0]
        first = round(share * usual.size)
        below = np.cumsum(usual) - usual / 2 - usual[:first].sum()
        return floats((np.arange(usual.size) >= first) & (below < max(metres, usual[first])))

    def within(self, radius: float) -> Array:
        return floats(1 / (1 + (self.r / radius) ** 24))

    def times(self, velocity: Array) -> Array:
        """Two-way, to the base of each bed."""
        return np.cumsum(2 * self.thickness / velocity / DT, -1)

    def image(self, velocity: Array, impedance: Array, samples: int, period: float) -> Array:
        times, steps = self.times(velocity)[..., :-1], np.diff(np.log(impedance)) / 2
        image = np.zeros((*times.shape[:-1], samples + 1), np.float32)
        flat, rows = image.reshape(-1), (samples + 1) * np.arange(image[..., 0].size)[:, None]
        times, steps = (
            np.broadcast_to(x, times.shape).reshape(len(rows), -1) for x in (times, steps)
        )
        for lag in range(-round(1.6 * period), round(1.6 * period) + 1):
            at = np.rint(times).astype(int) + lag
            places = rows + np.where((at < 0) | (at > samples), samples, at)
            flat += np.bincount(
                places.ravel(), (steps * ricker(at - times, 1 / period)).ravel(), flat.size
            )
        return floats(image[..., :-1])

    def noisy(self, image: Array, level: float) -> Array:
        """With noise in the band of the image, at a `level` of its RMS."""
        spectrum = np.abs(np.fft.rfft(image)).reshape(-1, image.shape[-1] // 2 + 1)
        white = np.fft.rfft(self.rng.standard_normal(image.shape, np.float32))
        noise = np.fft.irfft(white * gaussian_mean(floats(spectrum.mean(0)), [4]), image.shape[-1])
        return floats(image + noise * (level * image.std() / noise.std()))


def mapped(times: Array, source: Array, target: Array) -> Array:
    """The `target` time of each of the `times` of a `source`, from those of their interfaces."""
    rows = (np.pad(x.reshape(-1, x.shape[-1]), [(0, 0), (1, 0)]) for x in (source, target))
    found = [times + np.interp(times, a, b - a) for a, b in zip(*rows, strict=True)]
    return np.reshape(found, (*source.shape[:-1], -1))


@dataclass(frozen=True)
class Changed:
    """`change` is (v1 - v0) / v0 on the times of the base, whose `wavelet` is centred."""

    base: Array
    monitor: Array
    shift: Array
    change: Array
    wavelet: Array


def changed(
    change_of: Callable[[Rocks], Array],
    traces: int | tuple[int, ...] = 200,
    samples: int = 340,
    *,
    period: float = 9.0,
    noise: float = 0.15,
    density: float = 0.25,
    contrast: float = 0.035,
    seed: int = 1,
) -> Changed:
    rocks = Rocks.of(traces, samples, seed, contrast)
    ratio = 1 + change_of(rocks)
    before, after = rocks.velocity, rocks.velocity * ratio
    impedances = before * rocks.density, after * rocks.density * ratio**density
    base, monitor = (
        rocks.noisy(rocks.image(velocity, impedance, samples, period), noise)
        for velocity, impedance in zip((before, after), impedances, strict=True)
    )
    times = np.arange(2 * samples + 1) / 2 - 0.5
    later = mapped(times, rocks.times(before), rocks.times(after))
    wavelet = ricker(np.arange(-3 * round(period), 3 * round(period) + 1), 1 / period)
    change = floats(1 / np.diff(later[..., ::2]) - 1)
    return Changed(base, monitor, floats(later - times)[..., 1::2], change, floats(wavelet))


def flood(rocks: Rocks) -> Array:
    """Water in one sand, about a period thick."""
    return 0.07 * rocks.beds(0.5, 40) * rocks.within(0.5)


def gas_layers(rocks: Rocks, change: float = -0.2) -> Array:
    """Gas under three shales, in layers far thinner than a wavelength, above a flooded sand."""
    layers = zip((0.35, 0.39, 0.43), (0.35, 0.6, 0.45), strict=True)
    gas = sum(rocks.beds(share, 6) * rocks.within(radius) for share, radius in layers)
    return 0.08 * rocks.beds(0.58, 40) * rocks.within(0.7) + change * gas


def change_snr(found: Array, truth: Array) -> float:
    """In dB, after smoothing over a sample and a trace, which is about what the band resolves."""
    signal, error = (gaussian_mean(floats(x), [1.0] * truth.ndim) for x in (truth, found - truth))
    return float(10 * np.log10(np.sum(signal**2) / np.sum(error**2)))
