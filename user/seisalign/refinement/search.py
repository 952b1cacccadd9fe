"""Find the right cycle of the time shift everywhere at once (eqs. 12 and 13).

The pick maximizes the correlation summed over all cells, less a price for every move between
neighbours. Correlation counts in proportion, so a weak match that persists pays for a large move.
The images are balanced first, so that a strong event counts no more than a weak one.
"""

from dataclasses import dataclass
from math import ceil, floor, prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.scans import shift_scan
from seisalign.kernels.surfaces import cheapest_surface
from seisalign.kernels.threads import CACHED_SAMPLES, each, runs
from seisalign.refinement import constants
from seisalign.refinement.acquisition import Acquisition
from seisalign.refinement.cells import Cells
from seisalign.refinement.edges import box_of
from seisalign.refinement.pair import Pair, Shifts
from seisalign.refinement.start import large_steps
from seisalign.surveys import Window, in_cells

SCAN_COPIES = 7
TRIALS_A_PERIOD = 7  # fewer miss the peak of the correlation
SWEEPS = 4  # there and back; more change little
CELL_TRACES = 2  # a flank can be no sharper than this
SUSPECT_MARGIN = 16  # traces about a place that needs the full search, since a flank may be dim


@dataclass(frozen=True)
class Pick:
    """The start of a fit. All but its `shifts` are on the cells of the pair."""

    shifts: Shifts
    skip_risk: Array  # the probability that another cycle is the right one
    match: Array  # the local correlation that the pick reaches

    def where(self, better: Array, other: "Pick", cells: Cells) -> "Pick":
        """With the `other` pick, which has no edges, in the cells where that is `better`."""
        edges = self.shifts.edges
        if edges is not None:
            edges = edges * cells.to_traces(floats(~better))
        return Pick(
            Shifts(np.where(better, other.shifts.smooth, self.shifts.smooth), edges),
            np.where(better, other.skip_risk, self.skip_risk),
            np.where(better, other.match, self.match),
        )

    def patched(self, part: "Pick", window: Window, cells: Cells) -> "Pick":
        """With the pick of a `part`, whose `window` of traces holds all the edges."""
        fields, edges = np.array([self.shifts.smooth[0], self.skip_risk, self.match]), None
        fields[:, *in_cells(window, cells.steps)] = (
            part.shifts.smooth[0],
            part.skip_risk,
            part.match,
        )
        if part.shifts.edges is not None:
            edges = np.zeros(cells.by_trace.shape, np.float32)
            edges[window] = part.shifts.edges
        return Pick(Shifts(fields[:1], edges), *fields[1:])


def search_bytes(period: float, ndim: int, bound: float) -> float:
    """Peak memory of a search, for each sample."""
    trials = 2 * bound * 2 * TRIALS_A_PERIOD / period + 3
    return float(4 * SCAN_COPIES * trials / prod(search_cells((1,) * ndim, period).steps))


def search_cells(size: tuple[int, ...], period: float) -> Cells:
    return Cells(size, (*[CELL_TRACES] * (len(size) - 1), max(2, round(period))))


def search(pair: Pair, acquisition: Acquisition, bound: float) -> Pick:
    """Pick among shifts of up to `bound` samples."""
    if np.array_equal(pair.monitor, pair.base):
        still = np.zeros(pair.cells.shape, np.float32)
        return Pick(Shifts(still[None]), still, still + 1)
    if pair.base.ndim < 3 or min(pair.base.shape[:2]) < 16 * CELL_TRACES:
        return _picked(pair, acquisition, bound, 1)
    # Where shifts are smooth and the match is good, a ninth of the traces finds the same cycle.
    pick = _picked(pair, acquisition, bound, 3)
    weak = (pick.match < constants.SURE_MATCH) | (pick.skip_risk > constants.SURE_PICK)
    suspect = weak * pair.reflecting > 0.5
    if pick.shifts.edges is not None:
        suspect |= pair.cells.summed(np.abs(pick.shifts.edges)) > 0
    if not suspect.any():
        return pick
    window = pair.cells.traces_about(box_of(suspect), SUSPECT_MARGIN)
    return pick.patched(_picked(pair.part(window), acquisition, bound, 1), window, pair.cells)


def _picked(pair: Pair, acquisition: Acquisition, bound: float, skip: int) -> Pick:
    """From every `skip`-th trace."""
    some, period = (slice(skip // 2, None, skip),) * (pair.base.ndim - 1), pair.period
    sampled = search_cells(pair.base[some].shape, period)
    (monitor, one), (base, other) = each(
        lambda x: balanced(x[some], acquisition.search_taps, sampled, period),
        (pair.monitor, pair.base),
    )
    steps = (*[skip * CELL_TRACES] * len(some), sampled.steps[-1])
    cells = Cells((*(skip * n for n in base.shape[:-1]), base.shape[-1]), steps)
    trials, scan = correlations(monitor, base, sampled, period, bound)
    spacing = (trials[1] - trials[0]) / period
    usual = np.interp(cells.centres(-1), np.arange(base.shape[-1]), acquisition.brightening)
    energies = gaussian_mean(
        np.array([one, other]), [0, *cells.radii(constants.GAIN_WINDOW, period)]
    )
    brighter = np.tanh(constants.BRIGHTNESS * (np.log(energies[0] / energies[1]) - usual))
    live = pair.cells.by_trace.onto(pair.alive.min(0), cells).clip(0, 1)
    whole = ramp(10 * gaussian_mean(live, cells.radii(constants.GAIN_WINDOW, period)) - 9)
    path = _cheapest(scan, floats(brighter * whole), spacing)  # a mute is no change of amplitude
    offsets = np.arange(-ceil(1.6 / spacing), ceil(1.6 / spacing) + 1)
    near = np.clip(path[..., None] + offsets, 0, trials.size - 1)
    along = np.moveaxis(np.take_along_axis(scan, near, -1), -1, 0)
    radii = cells.radii(constants.GAIN_WINDOW, period)
    low, peak, high = gaussian_mean(along[np.abs(offsets) <= 1], [0, *radii])
    fraction = np.clip(quotient(high - low, 2 * np.maximum(2 * peak - low - high, 0.1)), -1, 1)
    picks = np.clip(np.interp(path + fraction, np.arange(trials.size), trials), -bound, bound)
    skip_risk, match = cycle_skip_risk(along, offsets * spacing, live, cells, pair)
    weight = np.minimum(other / sampled.counts, 0.1) * np.maximum(along[offsets.size // 2], 0.1)
    shifts = as_start(floats(picks), weight, cells, pair)
    skip_risk, match = cells.onto(skip_risk, pair.cells).clip(0, 0.5), cells.onto(match, pair.cells)
    return Pick(shifts, skip_risk, match)


def as_start(picks: Array, weight: Array, cells: Cells, pair: Pair) -> Shifts:
    """A smooth field, weighted so that a lone event does not move, and the edges that it blurs."""
    radii = cells.radii(constants.GAIN_WINDOW, pair.period)
    terms, narrow = np.array([weight * picks, weight]), [radius / 3 for radius in radii[:-1]]
    smooth = np.divide(*gaussian_mean(terms, [0, *radii]))
    edges = np.divide(*gaussian_mean(terms, [0, *narrow, radii[-1]])) - smooth
    edges = large_steps(edges, pair.period)
    sharp = cells.onto(edges, pair.cells.by_trace) if edges.any() else None
    return Shifts(cells.onto(smooth, pair.cells)[None], sharp)


def cycle_skip_risk(
    along: Array, lags: Array, live: Array, cells: Cells, pair: Pair
) -> tuple[Array, Array]:
    """The `skip_risk` and the `match` of a pick, from correlations at `lags` periods beside it."""
    near, far = (
        cells.radii(x, pair.period) for x in (constants.CYCLE_WINDOW, constants.MATCH_WINDOW)
    )
    around = quotient(gaussian_mean(along * live, [0, *near]), gaussian_mean(live, near))
    match, other_cycle = around[np.argmin(np.abs(lags))], around[np.abs(lags) > 0.6].max(0)
    widely = quotient(*gaussian_mean(np.array([match * live, live]), [0, *far]))
    chance, margin = pair.chance, constants.CLEAR_LEAD
    contested = ramp(1 - (match - other_cycle) / margin) * ramp((other_cycle - chance) / margin)
    return np.maximum(contested, ramp(1 - (widely - chance) / margin)) / 2, match


def balanced(image: Array, taps: Array, cells: Cells, period: float) -> tuple[Array, Array]:
    """The whitened image at unit RMS, and the energy that it had in each cell."""
    white = Banded.correlation(taps, image.shape[-1]).along(-1, image)
    white = without_mutes(white, image)
    traces = cells.by_trace
    energy = traces.moments(white, white)[0] / traces.counts
    radii = traces.radii((0, constants.BALANCE_PERIODS), period)
    level = gaussian_mean(energy, radii) + np.float32(100 * constants.SILENCE)
    gain = traces.expand(np.log(level) / -2)
    white *= np.exp(gain, out=gain)
    return white, cells.summed(energy) + np.float32(100 * constants.SILENCE)


def correlations(
    monitor: Array, base: Array, cells: Cells, period: float, bound: float
) -> tuple[Array, Array]:
    """Trial shifts, and the mean product of the images as (cells..., trial)."""
    phases = max(1, ceil(TRIALS_A_PERIOD / period - 0.2))
    stride = max(1, floor(period / TRIALS_A_PERIOD))
    reach = floor(bound * phases / stride) + 1  # a trial beyond it shows a pick that wants more
    trials = np.arange(-reach, reach + 1) * stride / phases
    return trials, shift_scan(monitor, base, cells.steps, reach, stride, phases)


def _cheapest(scan: Array, brighter: Array, spacing: float) -> Array:
    """What delays events mostly changes their amplitudes, so there a move in time is cheaper.

    `brighter` is up to 1 where the monitor is brighter than usual, and -1 where it is dimmer.
    """
    trials = np.arange(scan.shape[-1], dtype=np.float32)
    across, down = constants.MOVE_PRICES[brighter.ndim == 3]
    factors = 1 - brighter**2
    # A rebate for moving one way is linear in the trials, so it joins the cost of each cell.
    rebate = constants.GAS_DISCOUNT * down * spacing * factors * brighter
    rebate[..., -1] = 0
    tilts, cost = floats(np.diff(rebate, prepend=0))[..., None], np.empty_like(scan)
    nearest = np.float32(1e-3 * spacing) * np.abs(trials - trials.mean())  # of equals
    each(
        lambda rows: np.add(tilts[rows] * trials - scan[rows], nearest, out=cost[rows]),
        runs(len(scan), CACHED_SAMPLES // scan[0].size),
    )
    reach = max(1, round(constants.LARGEST_MOVE / spacing))
    moves = spacing * np.abs(np.arange(-reach, reach + 1))
    prices = [across * moves] * (brighter.ndim - 1) + [down * moves]
    return cheapest_surface(cost, prices, factors, SWEEPS)
