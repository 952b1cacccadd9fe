"""The troubles of recorded surveys, put into any image so that the answer is known.

An image is a line or a volume of about unit RMS. Sizes are in its periods, or shares of its sides.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisalign.dsp.spectra import dominant_period
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import band_noise, grid, ricker
from seisalign.synthetic.surveys import Surveys, smooth_step


@dataclass(frozen=True)
class Troubled(Surveys):
    """`zone` is true where the trouble is, which is where errors are to be taken."""

    zone: Array


def delayed(image: Array, shift: Array) -> Array:
    """Each event at t moves to t + shift. Splines do it, so that no test leans on our own sinc."""
    times = np.arange(image.shape[-1])
    pairs = zip(
        *(x.reshape(-1, times.size) for x in np.broadcast_arrays(image, shift)), strict=True
    )
    traces = [
        ndimage.map_coordinates(x, [times - np.interp(times, times + u, u)], order=5, mode="mirror")
        for x, u in pairs
    ]
    return np.reshape(traces, image.shape)


def reshaped(image: Array, degrees: float, corner: float = np.inf) -> Array:
    """With another phase, and without the frequencies above `corner` cycles a sample."""
    length = image.shape[-1]
    response = np.exp(1j * np.radians(degrees) - (np.fft.rfftfreq(2 * length) / corner) ** 4)
    return np.fft.irfft(np.fft.rfft(image, 2 * length) * response)[..., :length]


class Scene:
    """An image, and the troubles that can befall it. The `seed` moves them and sets the noise."""

    def __init__(self, image: Array, seed: int = 0) -> None:
        self.image, self.rng = image.astype(float), np.random.default_rng(seed)
        self.period = dominant_period(floats(image).reshape(-1, image.shape[-1]))
        *lateral, self.time = grid(image.shape)
        self.width, self.depth = image.shape[-2], self.time / image.shape[-1]
        offsets = [x - self.rng.uniform(0.42, 0.58) * x.size for x in lateral]
        self.across, self.radius = offsets[-1], np.sqrt(sum(x**2 for x in offsets))

    def smooth(self, periods: float = 0.25, noise: float = 0.15) -> Troubled:
        """A compacting reservoir."""
        return self._recorded(self.image, self._bowl(periods), noise)

    def fault(self, dip: float = 0.25) -> Troubled:
        """Only one side of a sealing fault is depleted. The `dip` is in traces a sample."""
        side = self.across - dip * (self.time - self.time.mean())
        zone = (np.abs(side) < 12) & (self.depth > 0.45)
        return self._recorded(self.image, self._bowl(0.3) * (side > 0), 0.25, zone)

    def pocket(self) -> Troubled:
        """A dozen traces change, and nothing else."""
        shift = 0.12 * self.period * smooth_step(-self.radius, -7, 1) * self._below(0.5, 0.4)
        return self._recorded(self.image, shift, 0.25, (self.radius < 14) & (self.depth > 0.4))

    def plume(self, pushdown: float = 1.3, size: float = 0.16) -> Troubled:
        """Gas adds bright layers. Below them, events are late, dim and mixed with multiples."""
        image, shift, zone = self._gas(self.radius, pushdown, size)
        return self._recorded(image, shift, 0.4, zone)

    def plume_beside_fault(self, pushdown: float = 1.3, noise: float = 0.3) -> Troubled:
        """Gas on the left, and a depleted fault block on the right."""
        image, shift, zone = self._gas(np.abs(self.across + 0.22 * self.width), pushdown, 0.14)
        side = self.across - 0.16 * self.width - 0.25 * (self.time - self.time.mean())
        block = np.exp(-((side / (0.25 * self.width)) ** 2)) * (side > 0) * self._below(0.4, 1)
        zone = zone | (np.abs(side) < 12) & (self.depth > 0.4)
        return self._recorded(image, shift + 0.4 * self.period * block, noise, zone)

    def sail_lines(self) -> Troubled:
        """Each run of a few lines has a static and a gain of its own."""
        runs = np.cumsum(self.rng.random(len(self.image)) < 0.3)
        static, gain = self.rng.standard_normal((2, runs.size + 1, *[1] * (self.image.ndim - 1)))
        shift = self._bowl(0.15) + 0.05 * self.period * static[runs]
        return self._recorded(self.image * np.exp(0.1 * gain[runs]), shift, 0.25)

    def other_wavelet(self, degrees: float = 35.0) -> Troubled:
        """The monitor has another phase and a narrower band."""
        image = reshaped(self.image, degrees, 1.5 / self.period)
        return self._recorded(image, self._bowl(0.25), 0.2)

    def water(self) -> Troubled:
        """Above the sea floor there is noise alone, and no shift."""
        image = self.image * self._below(0.3, 0.3)
        return self._recorded(image, self._bowl(0.3), 0.5, self.depth < 0.27, image)

    def _below(self, depth: float, periods: float) -> Array:
        return smooth_step(self.time, depth * self.time.size, periods * self.period)

    def _bowl(self, periods: float) -> Array:
        footprint = np.exp(-((self.radius / (0.24 * self.width)) ** 2))
        return (
            periods * self.period * footprint * (self._below(0.5, 1.8) - self._below(0.72, 1) / 3)
        )

    def _gas(self, distance: Array, pushdown: float, size: float) -> tuple[Array, Array, Array]:
        """The monitor before its delay, the delay, and the zone under the gas."""
        edge, top = size * self.width, 0.4 * self.time.size
        height = min(6 * self.period, 0.2 * self.time.size)
        fill = 0.4 * smooth_step(-distance, -edge, edge / 4)
        fill = fill + 0.6 * smooth_step(-distance, -edge / 2, edge / 7)
        shift = pushdown * self.period * fill * np.clip((self.time - top) / height, 0, 1)
        shadow = smooth_step(-distance, -edge, 4) * smooth_step(
            self.time, top + height, self.period
        )
        sideways = [4] * (self.image.ndim - 1) + [0]
        multiples = ndimage.gaussian_filter(self._noise(), sideways)
        level = np.sqrt(np.sum(shadow * self.image**2) / shadow.sum()) / multiples.std()
        image = self.image + shadow * (0.8 * level * multiples - 0.4 * self.image)
        for time in top + height * np.linspace(0.1, 0.9, 5):
            layer = smooth_step(-distance, -self.rng.uniform(0.7, 1.1) * edge, 3)
            image -= self.rng.uniform(2, 4) * layer * ricker(self.time - time, 1 / self.period)
        return image, shift, (distance < edge) & (self.time > top + height + self.period)

    def _noise(self) -> Array:
        return band_noise(self.image.shape, self.period, self.rng)

    def _recorded(
        self,
        changed: Array,
        shift: Array,
        noise: float,
        zone: Array | bool = True,
        base: Array | None = None,
    ) -> Troubled:
        """The zone leaves out the outer 8% of each axis."""
        inside = np.zeros(self.image.shape, bool)
        inside[tuple(slice(round(0.08 * n), n - round(0.08 * n)) for n in self.image.shape)] = True
        images = self.image if base is None else base, delayed(changed, shift)
        first, second = (floats(image + noise * self._noise()) for image in images)
        return Troubled(first, second, floats(shift + 0 * self.image), inside & zone)


TROUBLES: dict[str, Callable[[Scene], Troubled]] = {
    "smooth": Scene.smooth,
    "smooth, over a period": lambda scene: scene.smooth(1.5),
    "smooth, 50% noise": lambda scene: scene.smooth(noise=0.5),
    "plume": Scene.plume,
    "fault": Scene.fault,
    "pocket": Scene.pocket,
    "sail lines": Scene.sail_lines,
    "other wavelet": Scene.other_wavelet,
    "water": Scene.water,
}
