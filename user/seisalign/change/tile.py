"""Invert one tile, and take the strain to the user's fields on the times of the base."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisalign.change.anomalies import BodyFields, BodyPart, body_parts
from seisalign.change.fit import StrainSolver, fit_strain
from seisalign.change.forward import STATIC_SAMPLES, Primaries
from seisalign.change.matched import MatchedImages, RegisteredSurveys
from seisalign.change.multiples import false_bed_strain, multiples_of
from seisalign.change.problem import TileProblem, WhitenedImages, pose_strain_problem
from seisalign.change.response import Response
from seisalign.change.rock import Rock
from seisalign.change.significance import Sensitivity, significance
from seisalign.change.stacks import stack_spacing
from seisalign.change.uncertainty import faded_residual, strain_variance
from seisalign.change.wide_beds import WideBeds
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.wavelets import taps_of
from seisalign.dsp.windows import NOISE_WINDOW
from seisalign.inverse.gauss_newton import Solution
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Demand, Tile, Window, usual_traces

# Where the residual exceeds the noise by so much, it is named. The mean over the more numerous
# neighbours in a volume shows smaller flaws.
UNEXPLAINED_IN_LINE, UNEXPLAINED_IN_VOLUME = 3.0, 5.0
UNEXPLAINED_SHARE = 0.25  # of the whole difference, which it must also exceed
FITTED_SURELY_LISTED = 2.2  # times the limit, since the prior may close a bed that just exceeds it

# These are traces, over which a bed is felt. In a volume it has more neighbours close by.
HALO_IN_LINE, HALO_IN_VOLUME = 16, 4


def inversion_demand(
    shape: Sequence[int], sample_bytes: float, halo_in_volume: int = HALO_IN_VOLUME
) -> Demand:
    """Return what the inversion of a survey needs of its tiles."""
    *lateral, length = shape
    halo = halo_in_volume if len(lateral) > 1 else HALO_IN_LINE
    return Demand(
        shape=lateral,
        trace_bytes=sample_bytes * length,
        halos=[halo] * len(lateral),
        strides=[stack_spacing(len(lateral))] * len(lateral),
        usual_traces=usual_traces(lateral),
    )


class TileFindings(NamedTuple):
    """What a tile adds to the lists of its survey."""

    bodies: Sequence[BodyPart]
    unexplained: Flagged


@dataclass(frozen=True)
class ChangeFields:
    """The arrays of a `VelocityChange` over one tile, and what the tile has to report.

    `largest_at` is the sample of the survey at which the registered surveys differ most.
    """

    change: Array
    uncertainty: Array
    detectable: Array
    shift: Array
    synthetic: Array
    residual: Array
    findings: TileFindings
    unexplained_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]


@dataclass(frozen=True)
class TileInversion:
    """All that holds for the whole survey, whose `shape` sets the limit of detection."""

    solve: StrainSolver
    registered: RegisteredSurveys
    response: Response
    wide_beds: WideBeds | None
    scale_error: float
    lag_error: float
    largest_at: tuple[int, ...]
    shape: tuple[int, ...]
    dt: float
    max_steps: int

    def invert(self, tile: Tile, monitor: Array, base: Array) -> ChangeFields:
        response, stretch = self.response, np.float32(self.response.rock.stretch)
        images = self.registered.match(tile, monitor, base)
        posed = self._posed(tile, images)
        solution = fit_strain(self.solve, posed, self.max_steps)
        strain = solution.model["strain"]
        shift, change = _on_base(strain, rock=response.rock)

        def to_base(values: Array) -> Array:
            return warp(values, [shift], hold=True)

        # The logarithm is interpolated, so that the variance stays positive.
        scale_errors = np.hypot(np.float32(self.scale_error), self.registered.fading.scale_error)
        variance = strain_variance(posed, solution, scale_errors, self.lag_error) + np.float32(
            1e-14
        )
        error = np.exp(to_base(np.log(variance)) / 2) / stretch
        if (gate := self.registered.gate_on_base(tile, base.shape[-1])) is not None:
            change, error = change * gate, error * gate
        sensitivity = self._sensitivity(posed, solution, shift)
        found = significance(change, error, sensitivity, images.dips)
        fields = BodyFields(change, error, scale_errors)
        limit = sensitivity.smallest_limit() * np.exp(scale_errors)
        is_seen = warp(images.overlap * images.gate, [np.rint(shift)], hold=True)

        synthetic = without_mutes(self._synthetic(images, strain), monitor)
        residual = faded_residual(posed, solution)
        unexplained = unexplained_in(tile, response, residual, posed.difference, posed.variance)
        return ChangeFields(
            change=change,
            uncertainty=error,
            detectable=detectable_change(limit, is_seen),
            shift=shift * np.float32(self.dt),
            synthetic=synthetic,
            residual=monitor - synthetic,
            unexplained_regions=Flagged.joined([unexplained]).regions,
            findings=TileFindings(
                bodies=body_parts(tile, self.shape, fields, found, response.period),
                unexplained=unexplained,
            ),
            largest_at=self.largest_at,
        )

    def _posed(self, tile: Tile, images: MatchedImages) -> TileProblem:
        data = WhitenedImages.of(self.response, images)
        of_wide_beds = self.wide_beds.strain(tile, images) if self.wide_beds else None
        return pose_strain_problem(self.response, images, data, of_wide_beds)

    def _sensitivity(self, posed: TileProblem, solution: Solution, shift: Array) -> Sensitivity:
        """Say what each sample can show, on the times of the base."""
        of_delays = floats(solution.curvature("strain").running_sum)
        rock, strain = self.response.rock, solution.model["strain"] * posed.problem.forward.gate
        false_strain = warp(false_bed_strain(rock, strain), [shift], hold=True)
        radii = CoarseGrid.of_traces(shift.shape).radii(NOISE_WINDOW, self.response.period)
        return Sensitivity(
            response=self.response,
            precision=np.exp(-warp(np.log(posed.variance), [shift], hold=True)),
            delay_information=gaussian_mean(of_delays, radii),
            false_change=false_strain / np.float32(rock.stretch),
            shape=self.shape,
        )

    def _synthetic(self, images: MatchedImages, strain: Array) -> Array:
        """Predict the monitor as it was recorded, with neither whitening nor matching."""
        response = self.response
        forward = Primaries(
            images.base, taps_of(response.bed_spectrum, response.period), images.gate
        )
        predicted = forward.predict(strain)
        if response.rock.makes_multiples:
            predicted += multiples_of(strain, forward, response, response.wavelet)
        predicted *= images.gains * self.registered.fading.scale
        return self.registered.matching.restored(predicted, images.phase_drift)


@tracewise
def _on_base(strain: Array, *, rock: Rock) -> tuple[Array, Array]:
    """Return the shift and the change of velocity at each sample of the base."""
    at_lower_edge = inverse_shift(-np.cumsum(strain, -1))
    base_strain = np.diff(at_lower_edge, prepend=at_lower_edge[..., :1])
    change = np.maximum(1 + base_strain, 0.1) ** np.float32(-1 / rock.stretch) - 1
    change = np.clip(change, rock.least_change, rock.greatest_change)  # the interpolation rings
    change[..., : STATIC_SAMPLES + 1] = 0
    return at_lower_edge - base_strain / 2, change


@tracewise
def detectable_change(limit: Array, is_seen: Array) -> Array:
    """Return the smallest change that would be listed. Where nothing is seen, any could hide."""
    return np.minimum(FITTED_SURELY_LISTED * limit / np.sqrt(is_seen.clip(1e-12)), 1)


def unexplained_in(
    tile: Tile, response: Response, residual: Array, difference: Array, variance: Array
) -> Flagged:
    """Flag where the residual is well above the noise, and a fair part of the whole difference."""
    shape = difference.shape
    grid = CoarseGrid.of_traces(shape, max(2, round(response.period / 2)))

    def over_noise(image: Array) -> Array:
        # The variance allows for coherent noise, so a bed shows in the mean of a few traces.
        power = np.maximum(image**2, response.noise.coherent_variance(image) / 2)
        return gaussian_mean(
            grid.means(power / variance), grid.radii(NOISE_WINDOW, response.period)
        )

    residual, difference = over_noise(residual), over_noise(difference)
    least = UNEXPLAINED_IN_VOLUME if len(shape) == 3 else UNEXPLAINED_IN_LINE
    is_unexplained = (residual > least) & (residual > UNEXPLAINED_SHARE * difference)
    return Flagged.of(tile, grid.steps, shape[-1], grid.counts / response.period, is_unexplained)
