"""Beds that are too weak for a few traces to show, but go on for many.

The sparse prior charges each trace for its bed, and so closes a weak bed however wide it is. But a
wide bed is not much less likely than a narrow one. So the same inversion is first run on stacks of
many traces along the layers, which have far less noise. What only they show joins the background.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.change.fit import TRIAL_STEPS, StrainSolver, bed_evidence, fit_strain
from seisalign.change.layers import Width, mean_along_layers
from seisalign.change.matched import MatchedImages
from seisalign.change.noise import DifferenceNoise, measure_noise, running_windows
from seisalign.change.problem import WhitenedImages, pose_strain_problem
from seisalign.change.response import Response
from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.sinc import inverse_shift, warp

STACK = Width(in_line=5, in_volume=3)  # about 50 traces in a line, and 150 in a volume
BETWEEN_STACKS = Width(in_line=4, in_volume=2)  # half of that reach, so that they overlap
SHARED_TRACES = 3.0  # each trace is in so many stacks, and its evidence must count only once
LEAST_FOLD = 0.5  # the share of its traces that must be live for a stack to count
NOISE_PERIODS = 9  # of which a bed fills less than half, so that the median power is that of noise

# Where the stacks are not used
EVEN_DELAYS = 0.03  # periods; if the delays within one differ by more, it starts to lose its weight
STRONG_BED = 6.0  # standard deviations of its match to the difference
NEAR_STACKS, NEAR_PERIODS = 1.5, 1.0  # the radii of the window in which such beds are counted
STRONG_SHARE = 0.01  # of that window, which is enough to smear


def wide_beds(
    solve: StrainSolver, response: Response, images: MatchedImages, data: WhitenedImages
) -> Array | None:
    """Return the strain of the wide, weak beds, or None if the images are too narrow for any."""
    stacking = Stacking(images.dips, images.base.shape)
    if not images.dips or max(images.base.shape[:-1]) < 2 * stacking.spacing:
        return None
    stacks = stacking.of_images(images)
    noise = _noise_of_stacks(response.noise, stacks)
    of_stacks = replace(response.with_multiples(False), noise=noise)
    posed = pose_strain_problem(of_stacks, stacks, _whitened_stacks(of_stacks, stacks))
    beds = fit_strain(solve, posed, TRIAL_STEPS).model["strain"] - posed.problem.background

    is_valid = stacks.gate * stacks.overlap**2 * _is_even(stacking, images.delay, response.period)
    is_weak = _is_weak(stacking, response, data.difference)
    return stacking.to_traces(beds * is_valid * is_weak) * images.gate


@dataclass(frozen=True)
class Stacking:
    """Goes from the traces of an image of a `shape` to stacks along its `dips`, and back."""

    dips: Sequence[Array]
    shape: tuple[int, ...]

    @property
    def spacing(self) -> int:
        return int(2 ** BETWEEN_STACKS.doublings(len(self.dips)))

    def of_images(self, images: MatchedImages) -> MatchedImages:
        """Stack the base and the registered difference, which both lie on the same layers."""
        delay, live_share = self.of_field(images.delay), self.of_field(images.overlap)
        fold = np.maximum(live_share, LEAST_FOLD)
        delayed = self._of_image(images.delayed) / fold
        return replace(
            images,
            monitor=delayed + self._of_image(images.difference) / fold,
            base=warp(delayed, [inverse_shift(-delay)]),
            delay=delay,
            overlap=ramp((live_share - LEAST_FOLD) / (1 - LEAST_FOLD)),
            gate=floats(images.gate[self._centres]),
            start=self.of_field(images.start),
            fixed_strain=self.of_field(images.fixed_strain),
            dips=[],  # from one stack to the next, they are too steep for the prior to follow
            layering=self.of_field(images.layering),
            spacing=self.spacing,
        )

    def of_field(self, field: Array) -> Array:
        """Average a smooth field about each stack, with no regard to the layers."""
        radius = 2 ** STACK.doublings(len(self.dips)) / 6**0.5  # that of the stack's triangle
        return floats(gaussian_mean(floats(field), [radius] * len(self.dips) + [0])[self._centres])

    def to_traces(self, stacks: Array) -> Array:
        """Interpolate along the layers."""
        traces = np.zeros(self.shape, np.float32)
        traces[self._centres] = stacks
        is_centre = np.zeros((*self.shape[:-1], 1), np.float32)
        is_centre[self._centres] = 1
        spread = mean_along_layers(traces, self.dips, BETWEEN_STACKS)
        return spread / self._flat_mean(is_centre, BETWEEN_STACKS)

    def _of_image(self, image: Array) -> Array:
        inside = self._flat_mean(np.ones((*self.shape[:-1], 1), np.float32), STACK)
        return mean_along_layers(image, self.dips, STACK)[self._centres] / inside[self._centres]

    def _flat_mean(self, weights: Array, width: Width) -> Array:
        return mean_along_layers(weights, [0 * weights] * len(self.dips), width)

    @cached_property
    def _centres(self) -> tuple[slice, ...]:
        return tuple(
            slice((count - 1) % self.spacing // 2, None, self.spacing) for count in self.shape[:-1]
        )


def _is_weak(stacking: Stacking, response: Response, difference: Array) -> Array:
    """Return 0 in the stacks near a bed that a few traces show well, and which they would smear."""
    evidence = bed_evidence(response, difference / response.noise.trend)
    radii = [NEAR_STACKS] * len(stacking.dips) + [NEAR_PERIODS * response.period]
    strong_share = gaussian_mean(stacking.of_field(evidence > STRONG_BED), radii)
    return 1 - ramp(strong_share / STRONG_SHARE)


def _is_even(stacking: Stacking, delay: Array, period: float) -> Array:
    """Return 0 where the traces of a stack have such different delays that no one model fits it."""
    below_static = delay - delay[..., :1]
    variance = stacking.of_field(below_static**2) - stacking.of_field(below_static) ** 2
    return 1 - ramp(np.sqrt(variance.clip(0)) / (EVEN_DELAYS * period) - 1)


def _noise_of_stacks(noise: DifferenceNoise, stacks: MatchedImages) -> DifferenceNoise:
    """Measure the noise again, since all that lasts along the layers is left in a stack."""
    measured = measure_noise(stacks, noise.period, noise.whitening, noise.trend)
    overlaps = SHARED_TRACES ** (stacks.base.ndim - 1)
    return replace(
        measured,
        coherence=1.0,
        floor=overlaps * measured.variance_inflation * measured.trace_power,
    )


def _whitened_stacks(response: Response, stacks: MatchedImages) -> WhitenedImages:
    """Whiten the stacks. Their noise is what the events fail to repeat, and so varies with time."""
    data, noise = WhitenedImages.of(response, stacks), response.noise
    windows = CoarseGrid.of_traces(data.difference.shape, round(response.period))
    powers = np.median(running_windows(windows.means(data.difference**2), NOISE_PERIODS), -1)
    loudness = np.exp(windows.expand(np.log(powers / noise.trace_power + 1e-6)))
    variance = np.maximum(data.variance, np.float32(noise.floor) * loudness)
    return replace(data, variance=variance, precision=stacks.overlap / variance)
