"""Find the right cycle of the time shift everywhere at once (eqs. 17 and 18).

The pick maximizes the correlation summed over all cells, less a price for every move between
neighbours. Correlation counts in proportion, so a weak match that persists pays for a large move.
The images are balanced first, so that a strong event counts no more than a weak one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, floor, prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.paths import chain_messages
from seisalign.kernels.sinc import sinc_rows
from seisalign.kernels.threads import each
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.pair import Pair

SCAN_COPIES = 7
TIE_BREAK = 1e-3  # for each period of shift, so that the nearest of equal matches wins


@dataclass(frozen=True)
class Pick:
    """The start of a fit, on the cells of the pair."""

    shifts: Array  # in samples, as (component, cells...)
    rival: Array  # the probability that the next cycle is the right one
    match: Array  # the local correlation that the pick reaches
    at_bound: Array  # true where a convincing pick runs along the bound

    @staticmethod
    def certain(shifts: Array) -> "Pick":
        return Pick(shifts, 0 * shifts[0], 0 * shifts[0], np.zeros(shifts[0].shape, bool))


def search_bytes(period: float, steps: Sequence[int], bound: float) -> float:
    """Peak memory of a search, for each sample."""
    trials = 2 * bound * 2 * constants.TRIALS_A_PERIOD / period + 3
    skips, widths = _grid(steps, period)
    return float(4 * SCAN_COPIES * trials / prod(skips) / prod(widths))


def search(pair: Pair, taps: Array, bound: float, radii: Sequence[float] | None = None) -> Pick:
    """Pick among shifts of up to `bound` samples, on images whitened by `taps`.

    `radii` are those of a Gaussian that smooths the correlations, in samples.
    """
    skips, widths = _grid(pair.cells.steps, pair.period)
    some = tuple(slice(None, None, skip) for skip in skips)
    cells = Cells(pair.base[some].shape, widths)
    spans = np.multiply(skips, widths)
    (monitor, one), (base, other) = each(
        lambda x: _balanced(x[some], taps, cells, pair.period), (pair.monitor, pair.base)
    )
    trials, correlation = _correlations(monitor, base, cells, pair.period, bound)
    window = list((radii or [constants.SEARCH_SMOOTHING] * (base.ndim - 1) + [0]) / spans)
    scan = np.moveaxis(gaussian_mean(correlation, [0, *window]), 0, -1).copy()
    spacing = (trials[1] - trials[0]) / pair.period
    belief = _beliefs(scan, _brightening(one, other), spacing, spans)
    path = np.argmin(belief, axis=-1)
    low, peak, high = gaussian_mean(_along(scan, path), [0] * path.ndim + [1.0])
    fraction = np.clip(quotient(high - low, 2 * np.maximum(2 * peak - low - high, 0.1)), -1, 1)
    picks = floats(np.interp(path + fraction, np.arange(trials.size), trials))
    picks = _carried_into_water(picks, peak, constants.SIGNAL_TRACES / spans[:-1])
    match = gaussian_mean(peak, list(pair.window(*constants.MATCH_WINDOW) / spans))
    centres = [pair.cells.centres(axis) / skip for axis, skip in enumerate(skips)]
    fields = picks, _rival_probability(belief, path, spacing), match
    shift, rival, match = (cells.at(field, centres) for field in fields)
    pinned = (np.abs(shift) >= bound) & (match > constants.CONVINCING)
    return Pick(np.clip(shift, -bound, bound)[None], np.clip(rival, 0, 1), match, pinned)


def _carried_into_water(picks: Array, peak: Array, radii: Array) -> Array:
    """Above the first reflections a pick follows chance, so it takes the shift of those."""
    low, high = constants.CHANCE_MATCH
    match = np.maximum.accumulate(gaussian_mean(peak, [*radii, 0]), axis=-1)
    signal = ramp((match - low) / (high - low))
    first = np.diff(signal, prepend=0) + np.float32(1e-6)
    sums = np.array([np.sum(first * picks, -1), first.sum(-1)])[..., None]
    return floats(picks + (1 - signal) * (np.divide(*gaussian_mean(sums, [0, *radii, 0])) - picks))


def _rival_probability(belief: Array, path: Array, spacing: float) -> Array:
    """From the margin by which the pick beats the best path on another cycle (eq. 20)."""
    least = np.take_along_axis(belief, path[..., None], -1)[..., 0]
    near = round(0.7 / spacing)
    same = np.clip(path[..., None] + np.arange(-near + 1, near), 0, belief.shape[-1] - 1)
    np.put_along_axis(belief, same, np.inf, -1)
    margin = belief.min(-1) - least
    return ramp(1 - margin / constants.DECISIVE_MARGIN) / 2


def _grid(steps: Sequence[int], period: float) -> tuple[list[int], tuple[int, ...]]:
    """Which traces are used, and the cells on them. In a wide volume every other one suffices."""
    skip = 2 if len(steps) == 3 and min(steps[:2]) >= 3 else 1
    lateral = len(steps) - 1
    return [skip] * lateral + [1], (*[2] * lateral, max(2, round(period)))


def _balanced(image: Array, taps: Array, cells: Cells, period: float) -> tuple[Array, Array]:
    """The whitened image at unit RMS, and the energy that it had in each cell."""
    white = Banded.correlation(taps, image.shape[-1]).along(-1, image)
    white = without_mutes(white, image)
    traces = cells.by_trace
    energy = traces.moments(white, white)[0] / traces.counts
    radii = traces.in_cells([0] * (image.ndim - 1) + [constants.BALANCE_PERIODS * period])
    level = gaussian_mean(energy, radii) + np.float32(constants.NEGLIGIBLE_ENERGY)
    gain = traces.expand(np.log(level) / -2)
    white *= np.exp(gain, out=gain)
    return white, cells.summed(energy)


def _correlations(
    monitor: Array, base: Array, cells: Cells, period: float, bound: float
) -> tuple[Array, Array]:
    """Trial shifts, and the mean product of the images as (trial, cells...)."""
    length = base.shape[-1]
    phases = max(1, ceil(constants.TRIALS_A_PERIOD / period - 0.2))
    stride = max(1, floor(period / constants.TRIALS_A_PERIOD))
    reach = floor(bound * phases / stride) + 1  # a trial beyond it shows a pick that wants more
    whole, phase = np.divmod(stride * np.arange(-reach, reach + 1), phases)
    products = np.empty((len(whole), *cells.shape), np.float32)

    def correlate(moved: Array, trial: int) -> None:
        cross, one, other = cells.moments(base, moved, [whole[trial]])
        # A cell of more than its share of energy is a perfect match at best.
        products[trial] = cross / np.maximum((one + other) / 2, prod(cells.steps))

    for part in range(phases):
        moved = monitor
        if part:
            moved = sinc_rows(np.arange(length) + part / phases, length).along(-1, monitor)
        each(partial(correlate, moved), np.flatnonzero(phase == part).tolist())
    return whole + phase / phases, products


def _brightening(monitor: Array, base: Array) -> Array:
    """From the energies of cells, the log ratio of amplitudes, less its median."""
    radii, least = [1.0] * (base.ndim - 1) + [0.7], np.float32(constants.NEGLIGIBLE_ENERGY)
    ratio = np.log((gaussian_mean(monitor, radii) + least) / (gaussian_mean(base, radii) + least))
    return floats(np.clip((ratio - np.median(ratio)) / 2, -2, 2))


def _beliefs(scan: Array, brightening: Array, spacing: float, spans: Array) -> Array:
    """The cost of the best pick through each trial, by belief propagation along each axis.

    What delays events mostly changes their amplitudes too, so there a move in time is cheaper.
    """
    time, trials = brightening.ndim - 1, np.arange(scan.shape[-1], dtype=np.float32)
    price = constants.TIME_PRICE * spacing / np.cosh(brightening) ** 2
    # A rebate for moving one way is linear in the trials, so it joins the cost of each cell.
    rebate = constants.SOFTENING_DISCOUNT * price * np.tanh(brightening)
    between = np.pad((rebate[..., 1:] + rebate[..., :-1]) / 2, [(0, 0)] * time + [(1, 1)])
    price -= np.abs(rebate)
    belief = floats(np.diff(between))[..., None] * trials
    belief += np.float32(TIE_BREAK * spacing) * np.abs(trials - trials.mean())
    belief -= scan
    reach, weight = round(0.5 / spacing), np.float32(constants.MESSAGE_WEIGHT)
    if time:
        first = chain_messages(belief, time, price, reach)
        first *= weight
        belief += first
        for axis in reversed(range(time)):
            across = floats(constants.LATERAL_PRICE * spacing / spans[axis])
            steepest = max(1, round(constants.STEEPEST_FLANK * spans[axis] / spacing))
            messages = chain_messages(belief, axis, across, steepest)
            belief += np.multiply(messages, weight, out=messages)
            del messages
        belief -= first
    belief += chain_messages(belief, time, price, reach)
    return belief


def _along(scan: Array, path: Array) -> Array:
    """The scan on a path and at the trial on either side, as (3, cells...)."""
    trials = np.clip(path[..., None] + np.arange(-1, 2), 0, scan.shape[-1] - 1)
    return np.moveaxis(np.take_along_axis(scan, trials, -1), -1, 0)
