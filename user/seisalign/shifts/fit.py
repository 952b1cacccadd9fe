"""Pose the problem of one tile: all that is estimated first, and stays fixed while J falls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisalign.dsp.grids import CoarseGrid, bounding_box
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.inverse.posterior import SmoothBasis
from seisalign.inverse.terms import Fields, Quadratic
from seisalign.kernels.arrays import Array, floats
from seisalign.shifts.decorrelation import column_decorrelation
from seisalign.shifts.lateral import LateralEquations, equations_of_other_fields, lateral_step
from seisalign.shifts.misfit import LocalNoise, shift_misfit
from seisalign.shifts.model import EdgeMask, ImageMisfit, ShiftModel
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.priors import SmoothFit
from seisalign.shifts.starts import TileStart
from seisalign.shifts.statics import Statics, fit_statics
from seisalign.shifts.surroundings import SurroundingMisfit, Surroundings

LATERAL_STEPS = 2  # under the learned priors; more change nothing
FALL_AN_UNKNOWN = 0.01  # a smaller fall of J ends a fit; it is a tenth of a standard error
SHARP_CELLS_AN_UNKNOWN = 10  # the prior of edges ties about so many cells together


@dataclass(frozen=True)
class ShiftProblem:
    """The problem of one tile (eq. 1).

    Attributes
    ----------
    data : the misfit of the images, which holds the model and the noise
    start : the first value of each unknown
    at_start : that misfit there, if it is already known
    sharp_information : on the trace cells in the box of the edge mask, if there is one
    statics : those that the model includes, if any
    decorrelation : on the trace cells, from 0 where the images are as alike as usual to 1
    lateral : the equations of the fields beside the time shift, if there are any
    beyond : the misfit of the data about the tile, unless it is the whole survey
    """

    data: ImageMisfit
    start: Fields
    at_start: Mapping[str, Quadratic]
    sharp_information: Array | None
    statics: Statics | None
    decorrelation: Array
    lateral: LateralEquations | None
    beyond: SurroundingMisfit | None = None

    @property
    def tolerance(self) -> float:
        """The fall of the objective under which a step is not worth taking."""
        model = self.data.model
        sharp_cells = float(model.mask.share.sum()) if model.mask else 0.0
        return 1 + FALL_AN_UNKNOWN * (model.basis.resolved + sharp_cells / SHARP_CELLS_AN_UNKNOWN)


def pose_shift_problem(
    pair: Pair, start: TileStart, priors: Sequence[GaussianProcess], find_edges: bool
) -> ShiftProblem:
    """Pose it from a `start` within the right cycle, near which the images were linearized.

    The first of the `priors` is that of the time shift. Its smooth modes span the surroundings too.
    """
    time_prior, *lateral_priors = priors
    surroundings, in_tile, shifts = start.time, start.time.in_tile, start.shifts
    smooth = SmoothFit.start(surroundings.about).refitted([time_prior], find_edges)
    about, equations = smooth.about.fields, smooth.about.equations.scaled(1 - smooth.mask)
    basis = SmoothBasis.of([time_prior], equations.information)
    amplitudes = basis.most_likely(about, equations)
    time_shift = basis.fields(amplitudes)
    pair = pair.whitened(time_shift[in_tile][0])

    lateral = None
    if lateral_priors:
        # Outside the mask, steps in the start are noise, and would pass for lateral structure.
        time_shift = smooth.mask * surroundings.about.fields + (1 - smooth.mask) * time_shift
        shifts = replace(shifts, smooth=np.concatenate([time_shift[in_tile], shifts.smooth[1:]]))
        shifts, lateral = _with_lateral_fields(pair, shifts, start.others, lateral_priors)
        # A move along the layers leaves the images as they were, and so the equations too.
        equations = equations.after(time_shift - about)
        about = surroundings.around(shifts.smooth[:1], time_shift)
        amplitudes = basis.most_likely(about, equations)

    mask = _on_trace_cells(pair.grid, smooth.mask[in_tile])
    unknowns = {"smooth": amplitudes}
    if mask:
        unknowns["sharp"] = floats(shifts.sharp(pair.grid)[mask.box])
    tile_basis = basis.within(surroundings.cells)
    model = ShiftModel(pair.grid, tile_basis, mask, shifts.statics, other_fields=shifts.smooth[1:])
    problem = _with_noise_and_statics(pair, model, unknowns, lateral)

    is_beyond = surroundings.around(0, np.ones_like(smooth.mask))
    if not is_beyond.any():
        return problem
    return replace(problem, beyond=SurroundingMisfit(basis, about, equations.scaled(is_beyond)))


def _with_lateral_fields(
    pair: Pair, shifts: Shifts, surroundings: Surroundings, priors: Sequence[GaussianProcess]
) -> tuple[Shifts, LateralEquations]:
    """Fit the fields beside the time shift, and return their last equations too."""
    for _ in range(LATERAL_STEPS):
        images = pair.aligned(shifts)
        noise = LocalNoise.of(pair, pair.moments(images), pair.noise.variance_inflation)
        lateral = equations_of_other_fields(pair, images, noise)
        others = surroundings.most_likely(shifts.smooth[1:], lateral.equations, priors)
        shifts = lateral_step(shifts, lateral, others, pair.period)
    return shifts, lateral


def _on_trace_cells(grid: CoarseGrid, mask: Array) -> EdgeMask | None:
    share = np.clip(grid.to_traces(mask), 0, 1)
    if not share.any():
        return None
    box = bounding_box(share)
    return EdgeMask(box, share[box])


def _with_noise_and_statics(
    pair: Pair, model: ShiftModel, unknowns: Fields, lateral: LateralEquations | None
) -> ShiftProblem:
    """Complete a problem with the noise, the gain and the statics that the images show."""
    images = pair.aligned(model.shifts(unknowns))
    moments = pair.moments(images)
    noise = LocalNoise.of(pair, moments, pair.noise.variance_inflation)
    misfit = shift_misfit(pair, images, noise)
    statics = fit_statics(images.shifts[0], misfit.score, misfit.information, pair.period)

    data = ImageMisfit(pair, replace(model, statics=statics.shift if statics else None), noise)
    has_moved = statics is not None or model.statics is not None
    return ShiftProblem(
        data=data,
        start=unknowns,
        at_start={} if has_moved else {"data": data.linearized(unknowns, misfit)},
        sharp_information=misfit.information[model.mask.box] if model.mask else None,
        statics=statics,
        decorrelation=column_decorrelation(pair, moments),
        lateral=lateral,
    )
