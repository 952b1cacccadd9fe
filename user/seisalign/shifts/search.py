"""Find the right cycle of the time shift everywhere at once (eqs. 12 and 13).

The pick maximizes the correlation summed over all cells, less a price for every move between
neighbours. Correlation counts in proportion, so a weak match that persists pays for a large move.
The images are balanced first, so that a strong event counts no more than a weak one.
"""

from dataclasses import replace
from math import ceil, floor, prod
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.scans import shift_scan
from seisalign.kernels.surfaces import cheapest_surface
from seisalign.matching.corrections import Acquisition
from seisalign.shifts import constants
from seisalign.shifts.edges import box_of
from seisalign.shifts.pair import Pair, Shifts
from seisalign.surveys.tiles import in_cells

SCAN_COPIES = 7
TRIALS_A_PERIOD = 7  # fewer miss the peak of the correlation
SWEEPS = 4  # there and back; more change little
CELL_TRACES = 2  # a flank can be no sharper than this
SUSPECT_MARGIN = 16  # traces about a place that needs the full search, since a flank may be dim


class Pick(NamedTuple):
    """The start of a fit, on the cells of the pair."""

    shifts: Array  # (component, cells...)
    skip_risk: Array  # the probability that another cycle is the right one
    match: Array  # the share of a perfect match that the pick reaches

    def where(self, better: Array, other: "Pick") -> "Pick":
        """With the `other` pick in the cells where that is `better`."""
        return Pick(*(np.where(better, *both) for both in zip(other, self, strict=True)))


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
        return Pick(still[None], still, still + 1)
    if pair.base.ndim < 3 or min(pair.base.shape[:2]) < 16 * CELL_TRACES:
        return _picked(pair, acquisition, bound, 1)
    # Where shifts are smooth and the match is good, a ninth of the traces finds the same cycle.
    pick = _picked(pair, acquisition, bound, 3)
    images = replace(pair, drifting=False).aligned(Shifts(pick.shifts))
    unlike = pair.cells.averaged(pair.unlikeness(pair.compared(images))) > constants.SURE_MATCH
    suspect = unlike | (pick.skip_risk * pair.reflecting > constants.SURE_PICK)
    if suspect.any():
        window = pair.cells.traces_about(box_of(suspect), SUSPECT_MARGIN)
        for field, part in zip(
            pick, _picked(pair.part(window), acquisition, bound, 1), strict=True
        ):
            field.reshape(pair.cells.shape)[in_cells(window, pair.cells.steps)] = part
    return pick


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
    live = pair.cells.by_trace.onto(pair.shared, cells).clip(0, 1)
    whole = ramp(10 * gaussian_mean(live, cells.radii(constants.GAIN_WINDOW, period)) - 9)
    audible = ramp(np.broadcast_to(2 * np.asarray(pair.snr), pair.cells.shape))
    votes = constants.NOISE_VOTE + (1 - constants.NOISE_VOTE) * pair.cells.onto(
        audible, cells
    ).clip(0, 1)
    path = _cheapest(scan, votes, floats(brighter * whole), spacing)  # a mute is no change
    offsets = np.arange(-ceil(1.6 / spacing), ceil(1.6 / spacing) + 1)
    near = np.clip(path[..., None] + offsets, 0, trials.size - 1)
    along = np.moveaxis(np.take_along_axis(scan, near, -1), -1, 0)
    radii = cells.radii(constants.GAIN_WINDOW, period)
    low, peak, high = gaussian_mean(along[np.abs(offsets) <= 1], [0, *radii])
    fraction = np.clip(quotient(high - low, 2 * np.maximum(2 * peak - low - high, 0.1)), -1, 1)
    picks = np.clip(np.interp(path + fraction, np.arange(trials.size), trials), -bound, bound)
    heard = live * (
        pair.cells.onto(pair.reflecting, cells).clip(0) + np.float32(0.02)
    )  # silence says nothing against a pick
    attainable = attainable_match(monitor, base, sampled, trials[path])
    skip_risk, match = cycle_skip_risk(along, attainable, offsets * spacing, heard, cells, pair)
    weight = np.minimum(other / sampled.counts, 0.1) * np.maximum(along[offsets.size // 2], 0.1)
    narrow = cells.radii(constants.PICK_WINDOW, period)
    # Weighted, so that a lone event does not move.
    smooth = np.divide(*gaussian_mean(floats([weight * picks, weight]), [0, *narrow]))
    shift, skip_risk, match = (cells.onto(x, pair.cells) for x in (smooth, skip_risk, match))
    return Pick(shift[None], skip_risk.clip(0, 0.5), match)


def attainable_match(monitor: Array, base: Array, cells: Cells, picks: Array) -> Array:
    """What the scan would reach at the `picks` if the images had the same waveform there.

    It is less than one in the silence between events, and where their amplitudes differ.
    """
    columns = Cells(cells.size, (*cells.steps[:-1], 1))
    _, monitor_power, base_power = columns.moments(monitor, base)
    length, step = cells.size[-1], cells.steps[-1]
    tops = np.arange(0, length, step)
    bottoms = np.minimum(tops + step, length)
    base_energy = np.add.reduceat(base_power, tops, axis=-1)

    running = np.cumsum(np.insert(monitor_power, 0, 0, axis=-1), axis=-1)
    lags = np.rint(picks).astype(np.intp)
    above = np.take_along_axis(running, np.clip(tops + lags, 0, length), -1)
    below = np.take_along_axis(running, np.clip(bottoms + lags, 0, length), -1)
    monitor_energy = below - above

    divisor = np.maximum((monitor_energy + base_energy) / 2, np.float32(prod(cells.steps)))
    return np.sqrt(monitor_energy * base_energy) / divisor


def cycle_skip_risk(
    along: Array, attainable: Array, lags: Array, live: Array, cells: Cells, pair: Pair
) -> tuple[Array, Array]:
    """The `skip_risk` and the `match` of a pick, from correlations at `lags` periods beside it.

    Each counts as a share of what is `attainable`, so that a few events which match well are as
    convincing as many.
    """
    near = cells.radii(constants.CYCLE_WINDOW, pair.period)
    far = cells.radii(constants.MATCH_WINDOW, pair.period)
    evidence = attainable * live
    around = quotient(gaussian_mean(along * live, [0, *near]), gaussian_mean(evidence, near))
    match = around[np.argmin(np.abs(lags))]
    other_cycle = around[np.abs(lags) > 0.6].max(0)
    widely = quotient(gaussian_mean(match * evidence, far), gaussian_mean(evidence, far))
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


def _cheapest(scan: Array, votes: Array, brighter: Array, spacing: float) -> Array:
    """What delays events mostly changes their amplitudes, so there a move in time is cheaper.

    `brighter` is up to 1 where the monitor is brighter than usual, and -1 where it is dimmer.
    """
    trials = np.arange(scan.shape[-1], dtype=np.float32)
    across, down = constants.MOVE_PRICES[brighter.ndim == 3]
    factors = 1 - brighter**2
    cost = scan * -votes[..., None]
    # A rebate for moving one way is linear in the trials, so it joins the cost of each cell.
    rebate = constants.GAS_DISCOUNT * down * spacing * factors * brighter
    rebate[..., -1] = 0
    cost += floats(np.diff(rebate, prepend=0))[..., None] * trials
    cost += np.float32(1e-3 * spacing) * np.abs(trials - trials.mean())  # the least of equals
    reach = max(1, round(constants.LARGEST_MOVE / spacing))
    moves = spacing * np.abs(np.arange(-reach, reach + 1))
    prices = [across * moves] * (brighter.ndim - 1) + [down * moves]
    return cheapest_surface(cost, prices, factors, SWEEPS)
