"""The shifts of a whole survey on their coarse grid, with their errors and what may be wrong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.windows import SILENCE
from seisalign.inverse.gaussian_process import GaussianProcess
from seisalign.kernels.arrays import Array
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.shifts.calibration import Calibration
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.starts import or_zeros
from seisalign.shifts.uncertainty import doubtful_cells
from seisalign.surveys.access import Surveys
from seisalign.surveys.findings import Finding, Kind, findings_of
from seisalign.surveys.regions import Flagged
from seisalign.surveys.stores import FieldSource, FieldStore
from seisalign.surveys.tiles import Tile, in_cells

NOTABLE_AT_BOUND = 0.002  # a share of the survey
NOTABLE_OFFSET = 0.25  # bins
REVERSED_PHASE = 135  # degrees, beyond which a phase is a reversal of polarity


@dataclass(frozen=True)
class TileShifts:
    """A measurement over one tile.

    Attributes
    ----------
    shifts, errors : as (component, trace cells...); the shifts include the statics
    statics : for each trace
    phase_drift : for each trace, its phase beyond that of the survey, in radians
    """

    shifts: Array
    errors: Array
    statics: Array
    phase_drift: Array


@dataclass(frozen=True)
class Measurement:
    """The shifts of a survey, of which any tile can be read.

    Attributes
    ----------
    priors : of the time shift and of any other fields; none if the shifts were not refined
    bound : the largest shift that was sought
    unmatched : the reflections whose shift is in doubt
    at_bound : the share of the reflections whose shift is that largest one
    largest_at : the trace down which the time shift changes most
    fields : has the "shifts" without their statics, and their "errors"
    maps : has the "statics" and the "phase_drift"
    """

    tiles: Sequence[Tile]
    calibration: Calibration
    priors: Sequence[GaussianProcess]
    bound: float
    unmatched: Flagged
    at_bound: float
    largest_at: tuple[int, ...]
    fields: FieldSource
    maps: FieldSource

    @property
    def period(self) -> float:
        return self.calibration.look.period

    def trace_grid(self, size: tuple[int, ...]) -> CoarseGrid:
        """Return the grid of the fields of a tile of this size."""
        return self.calibration.look.grid(size).by_trace

    def at(self, tile: Tile) -> TileShifts:
        fields, maps = self.fields.read(tile), self.maps.read(tile)
        shifts = fields["shifts"].copy()
        shifts[0] += maps["statics"]
        return TileShifts(
            shifts=shifts,
            errors=fields["errors"],
            statics=maps["statics"][..., 0],
            phase_drift=maps["phase_drift"][..., 0],
        )

    def findings(self) -> list[Finding]:
        return shift_findings(self.calibration, self.unmatched, self.at_bound, self.bound)


def shift_findings(
    calibration: Calibration, unmatched: Flagged, at_bound: float, bound: float
) -> list[Finding]:
    """List what may be wrong with shifts that were sought up to `bound` samples."""
    look, matching = calibration.look, calibration.matching
    findings = []
    if at_bound > NOTABLE_AT_BOUND:
        findings.append(Finding(Kind.AT_BOUND, at_bound))
    elif look.reach > bound + look.period / 2:
        findings.append(Finding(Kind.BEYOND_BOUND))
    if abs(matching.phase) > REVERSED_PHASE:
        findings.append(Finding(Kind.REVERSED, matching.phase))
    if calibration.offset_drifts:
        findings.append(Finding(Kind.OFFSET_DRIFTS))
    elif (offset := float(np.linalg.norm(matching.offset))) > NOTABLE_OFFSET:
        findings.append(Finding(Kind.OFF_GRID, offset))
    return findings + findings_of(unmatched, Kind.UNMATCHED)


@dataclass(frozen=True)
class TileSolution:
    """The shifts that were found in a tile.

    Attributes
    ----------
    variances : as (field, trace cells...)
    skip_risk, at_bound : as in `TileStart`
    along_dips : a further variance of the time shift, which leaves the images aligned
    """

    pair: Pair
    shifts: Shifts
    variances: Array
    skip_risk: Array
    at_bound: Array
    along_dips: Array | float = 0.0


class Peak(NamedTuple):
    """The largest range of the time shift down a trace, and the index of that trace."""

    range: float
    trace: tuple[int, ...]


class TileReport(NamedTuple):
    """What a tile adds to the facts of its survey. `at_bound` is in periods of trace."""

    unmatched: Flagged
    at_bound: float
    peak: Peak


def collect_measurement(
    surveys: Surveys,
    tiles: Sequence[Tile],
    grid: CoarseGrid,
    solve: Callable[..., TileSolution],
    calibration: Calibration,
    priors: Sequence[GaussianProcess],
    components: int,
    bound: float,
) -> Measurement:
    """Solve every tile, and blend the shifts and their errors into fields over the survey."""
    shape, steps = grid.by_trace.shape, grid.by_trace.steps
    field_layout = {"shifts": (components,), "errors": (components,)}
    fields = FieldStore.over(surveys, tiles, field_layout, shape, steps, fade=True)
    map_layout = {"statics": (), "phase_drift": ()}
    maps = FieldStore.over(surveys, tiles, map_layout, (*shape[:-1], 1), steps, fade=True)

    def solve_and_store(tile: Tile, *images: Array) -> TileReport:
        solution = solve(tile, *images)
        pair, weight = solution.pair, solution.pair.reflecting
        all_fields = replace(solution.shifts, statics=None).by_trace(pair.grid)
        shifts = all_fields[:components]

        variances = solution.variances[:components] + np.float32(SILENCE)
        skip_risk = pair.grid.to_traces(solution.skip_risk * weight).clip(0)
        variances[0] += skip_risk * np.float32(pair.period**2)  # equation 16
        is_doubtful = doubtful_cells(pair, variances[0])
        # The remaining errors leave the images aligned, and so call for no warning.
        phase_as_time = np.float32(calibration.phase_error / 360 * pair.period)
        variances[0] += solution.along_dips + phase_as_time**2
        # The result is clipped at the bound, and is off by whatever that takes from the fit.
        variances += np.maximum(np.abs(shifts) - np.float32(bound), 0) ** 2

        fields.write(tile, shifts=shifts, errors=np.sqrt(variances))
        drift = all_fields[-1, ..., :1] if pair.phase_drifts else None
        maps.write(
            tile, statics=or_zeros(solution.shifts.statics, tile), phase_drift=or_zeros(drift, tile)
        )
        periods = weight * pair.grid.counts / pair.period
        return TileReport(
            unmatched=Flagged.of(tile, pair.grid.steps, pair.grid.size[-1], periods, is_doubtful),
            at_bound=float(
                (periods * solution.at_bound)[in_cells(tile.crop, pair.grid.steps)].sum()
            ),
            peak=_peak(tile, shifts[0] * pair.shared.any(-1, keepdims=True)),
        )

    reports = surveys.map(solve_and_store, tiles, "measuring")
    unmatched = Flagged.joined([report.unmatched for report in reports])
    return Measurement(
        tiles=tiles,
        calibration=calibration,
        priors=priors,
        bound=bound,
        unmatched=unmatched,
        at_bound=sum(report.at_bound for report in reports) / (unmatched.total or 1),
        largest_at=max(report.peak for report in reports).trace,
        fields=fields,
        maps=maps,
    )


def _peak(tile: Tile, shift: Array) -> Peak:
    """Find the largest range of the shift down a few neighbouring live traces of the core."""
    ranges = gaussian_mean(np.ptp(shift, axis=-1, keepdims=True), [2] * (shift.ndim - 1) + [0])
    ranges = (ranges[..., 0] * shift.any(-1))[tile.crop]
    in_core = np.unravel_index(np.argmax(ranges), ranges.shape)
    trace = tuple(int(k) + part.start for k, part in zip(in_core, tile.core, strict=True))
    return Peak(float(ranges.max()), trace)
