"""Beds that are too weak for a few traces to show, but go on for many.

The sparse prior charges each trace for its bed, and so closes a weak bed however wide it is. But a
wide bed is not much less likely than a narrow one. So the same inversion is first run on stacks of
many traces along the layers, which have far less noise. What only they show joins the background.

The stacks are so few that they are inverted in far wider tiles than the traces are. A wide bed
therefore shows no trace of those narrow tiles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod

import numpy as np

from seisalign.change.fit import (
    INVERSION_BYTES,
    TRIAL_STEPS,
    StrainSolver,
    bed_evidence,
    fit_strain,
)
from seisalign.change.matched import MatchedImages, RegisteredSurveys
from seisalign.change.noise import DifferenceNoise, measure_noise, running_windows
from seisalign.change.problem import WhitenedImages, pose_strain_problem, whitened_pair
from seisalign.change.response import Response
from seisalign.change.stacks import Stacking, stack_spacing
from seisalign.dsp.grids import CoarseGrid
from seisalign.kernels.arrays import Array, floats, ramp
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.surveys.access import Surveys
from seisalign.surveys.stores import FieldStore
from seisalign.surveys.tiles import Demand, Tile, usual_traces

SHARED_TRACES = 3.0  # each trace is in so many stacks, and its evidence must count only once
NOISE_PERIODS = 9  # of which a bed fills less than half, so that the median power is that of noise

# Where the stacks are not used
EVEN_DELAYS = 0.03  # periods; if the delays within one differ by more, it starts to lose its weight
STRONG_BED = 6.0  # standard deviations of its match to the difference
NEAR_STACKS, NEAR_PERIODS = 1.5, 1.0  # the radii of the window in which such beds are counted
STRONG_SHARE = 0.01  # of that window, which is enough to smear

# The tiles
STACKING_BYTES = 130  # for each sample of a trace; a safe bound on the 90 that were measured
HALO_STACKS = 8  # over which a wide bed is felt
STACKED_FIELDS = "monitor", "base", "delay", "overlap", "gate", "start", "fixed_strain", "layering"


@dataclass(frozen=True)
class WideBeds:
    """The strain of the wide, weak "beds" at each stack, over a survey of a `shape`."""

    store: FieldStore
    shape: Sequence[int]

    def strain(self, tile: Tile, images: MatchedImages) -> Array:
        """Return it at every trace of a tile."""
        beds = self.store.read(tile)["beds"]
        return Stacking(images.dips, self.shape).to_traces(beds) * images.gate


def find_wide_beds(
    surveys: Surveys, solve: StrainSolver, registered: RegisteredSurveys, response: Response
) -> WideBeds | None:
    """Stack the surveys and invert the stacks, unless the surveys are too narrow for that."""
    *lateral, length = shape = surveys.shapes[0]
    spacing = stack_spacing(len(lateral))
    if max(lateral, default=0) < 2 * spacing:
        return None
    steps = [spacing] * len(lateral)
    grid = CoarseGrid(shape, (*steps, 1))

    of_traces = Demand(
        shape=lateral,
        trace_bytes=STACKING_BYTES * length,
        halos=[2 * spacing] * len(lateral),
        strides=steps,
        usual_traces=usual_traces(lateral),
    )
    tiles = surveys.tiles(of_traces)
    layout = dict.fromkeys([*STACKED_FIELDS, "is_usable"], ())
    stacks = FieldStore.over(surveys, tiles, layout, grid.shape, grid.steps)
    surveys.map(partial(_stack_tile, registered, response, shape, stacks), tiles, "stacking")

    of_stacks = replace(
        of_traces,
        trace_bytes=INVERSION_BYTES * length / prod(steps),
        halos=[HALO_STACKS * spacing] * len(lateral),
        usual_traces=usual_traces(lateral) * prod(steps),
    )
    tiles = surveys.tiles(of_stacks)
    beds = FieldStore.over(surveys, tiles, {"beds": ()}, grid.shape, grid.steps, fade=True)
    invert = partial(_invert_stacks, solve, response, stacks, beds)
    surveys.map(invert, tiles, "inverting stacks", read=False)
    return WideBeds(beds, shape)


def _stack_tile(
    registered: RegisteredSurveys,
    response: Response,
    shape: Sequence[int],
    store: FieldStore,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> None:
    images = registered.match(tile, monitor, base)
    stacking = Stacking(images.dips, shape)
    stacks = stacking.of_images(images)
    difference = whitened_pair(response.noise, images).difference
    is_usable = stacks.gate * stacks.overlap**2 * _is_even(stacking, images.delay, response.period)
    is_usable *= _is_weak(stacking, response, difference)
    fields = {
        name: np.broadcast_to(getattr(stacks, name), is_usable.shape) for name in STACKED_FIELDS
    }
    store.write(tile, is_usable=is_usable, **fields)


def _invert_stacks(
    solve: StrainSolver, response: Response, stored: FieldStore, beds: FieldStore, tile: Tile
) -> None:
    fields = {name: floats(values) for name, values in stored.read(tile).items()}
    is_usable, layering = fields.pop("is_usable"), floats(fields.pop("layering")[..., :1])
    stacks = MatchedImages(
        dips=[],
        layering=layering,
        gains=np.ones_like(layering),
        phase_drift=np.zeros_like(layering[..., 0]),
        spacing=stack_spacing(len(tile.outer)),
        **fields,
    )
    noise = _noise_of_stacks(response.noise, stacks)
    of_stacks = replace(response.with_multiples(False), noise=noise)
    posed = pose_strain_problem(of_stacks, stacks, _whitened_stacks(of_stacks, stacks))
    strain = fit_strain(solve, posed, TRIAL_STEPS).model["strain"]
    beds.write(tile, beds=(strain - posed.problem.background) * is_usable)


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
