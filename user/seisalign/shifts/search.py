"""Find the right cycle of the time shift everywhere at once (eqs. 12 and 13).

The pick maximizes the correlation summed over all cells, less a penalty for every move between
neighbours. Correlation counts in proportion, so a weak match that persists pays for a large move.
The images are balanced first, so that a strong event counts no more than a weak one.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisalign.dsp.grids import bounding_box
from seisalign.dsp.windows import GAIN_WINDOW, Radius
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.surfaces import cheapest_surface
from seisalign.shifts.decorrelation import column_decorrelation
from seisalign.shifts.first_look import FirstLook
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.scan import (
    SCAN_CELL_TRACES,
    CorrelationScan,
    correlation_scan,
    cycle_skip_risk,
)
from seisalign.surveys.tiles import in_cells


class MovePenalty(NamedTuple):
    """The penalty for a move of one period, against a perfect match in one cell."""

    across: float
    in_time: float


# The prior. Higher penalties resist noise, but miss a narrow or a shallow pushdown.
PENALTY_IN_LINE, PENALTY_IN_VOLUME = MovePenalty(0.65, 2.5), MovePenalty(0.17, 1.2)
LARGEST_MOVE = 0.45  # periods between neighbours, so that no cycle is skipped
BRIGHTNESS_FACTOR = 0.65  # on the log ratio of energies; higher frees moves in weaker changes
# On a delay where the monitor is brighter. With 0, which would prefer no sign, the weak match under
# the gas at Sleipner does not pay for its pushdown.
GAS_DISCOUNT = 0.85
NOISE_VOTE = 0.5  # what a correlation counts for where an image stands no higher than its noise
PICK_WINDOW = Radius(1.5, 0.75)  # by which the pick is smoothed; a wider one would blur a flank

# The solver
SWEEPS = 4  # there and back; more change little
FIRST_SKIP = 3  # a volume is first searched on every third trace along each axis
FEWEST_CELLS_TO_SKIP = 16
SURE_MATCH = 0.4  # a correlation that noise seldom reaches in a column of traces
SURE_PICK = 0.01  # a probability of another cycle that counts as none
SUSPECT_MARGIN = 16  # traces about a place that needs the full search, since a flank may be dim


@dataclass(frozen=True)
class Pick:
    """The start of a fit, on the cells of the pair.

    Attributes
    ----------
    shifts : as (component, cells...)
    skip_risk : the probability that another cycle is the right one
    match : the share of a perfect match that the pick reaches
    """

    shifts: Array
    skip_risk: Array
    match: Array

    def where(self, is_better: Array, other: "Pick") -> "Pick":
        """Take the `other` pick in the cells where it is better."""
        return Pick(
            shifts=np.where(is_better, other.shifts, self.shifts),
            skip_risk=np.where(is_better, other.skip_risk, self.skip_risk),
            match=np.where(is_better, other.match, self.match),
        )


def search(pair: Pair, look: FirstLook, bound: float) -> Pick:
    """Pick among time shifts of up to `bound` samples."""
    if np.array_equal(pair.monitor, pair.base):
        zeros = np.zeros(pair.grid.shape, np.float32)
        return Pick(shifts=zeros[None], skip_risk=zeros, match=zeros + 1)
    if pair.base.ndim < 3 or min(pair.base.shape[:2]) < FEWEST_CELLS_TO_SKIP * SCAN_CELL_TRACES:
        return _pick(pair, look, bound, skip=1)

    # Where shifts are smooth and the match is good, a ninth of the traces finds the same cycle.
    pick = _pick(pair, look, bound, skip=FIRST_SKIP)
    images = replace(pair, phase_drifts=False).aligned(Shifts(pick.shifts))
    decorrelated = pair.grid.averaged(column_decorrelation(pair, pair.moments(images)))
    is_suspect = (decorrelated > SURE_MATCH) | (pick.skip_risk * pair.reflecting > SURE_PICK)
    if is_suspect.any():
        traces = pair.grid.traces_about(bounding_box(is_suspect), SUSPECT_MARGIN)
        closer = _pick(pair.part(traces), look, bound, skip=1)
        cells = in_cells(traces, pair.grid.steps)
        pick.shifts[0][cells] = closer.shifts[0]
        pick.skip_risk[cells] = closer.skip_risk
        pick.match[cells] = closer.match
    return pick


def _pick(pair: Pair, look: FirstLook, bound: float, skip: int) -> Pick:
    """Search on every `skip`-th trace, and interpolate the pick to the cells of the pair."""
    scan = correlation_scan(pair, look.flattening, bound, skip)
    live = pair.grid.by_trace.onto(pair.shared, scan.grid).clip(0, 1)
    audible = ramp(np.broadcast_to(2 * np.asarray(pair.snr), pair.grid.shape))
    votes = NOISE_VOTE + (1 - NOISE_VOTE) * pair.grid.onto(audible, scan.grid).clip(0, 1)
    path = _cheapest_path(scan, votes, _brightening(scan, look, live))

    # The mean is weighted, so that a lone event does not move.
    shifts = np.clip(_peak_between_trials(scan, path), -bound, bound)
    (correlation,) = scan.beside(path, reach=0)
    weight = np.minimum(scan.base_power, 0.1) * np.maximum(correlation, 0.1)
    shifts = np.divide(*scan.mean(floats([weight * shifts, weight]), PICK_WINDOW))

    skip_risk, match = cycle_skip_risk(pair, scan, path, live)
    return Pick(
        shifts=scan.grid.onto(shifts, pair.grid)[None],
        skip_risk=scan.grid.onto(skip_risk, pair.grid).clip(0, 0.5),
        match=scan.grid.onto(match, pair.grid),
    )


def _brightening(scan: CorrelationScan, look: FirstLook, live: Array) -> Array:
    """Return up to 1 where the monitor is brighter than usual, and down to -1 where dimmer."""
    usual = np.interp(scan.grid.centres(-1), np.arange(look.brightening.size), look.brightening)
    monitor, base = scan.mean(np.array([scan.monitor_energy, scan.base_energy]), GAIN_WINDOW)
    is_clear_of_mutes = ramp(10 * scan.mean(live, GAIN_WINDOW) - 9)
    return floats(np.tanh(BRIGHTNESS_FACTOR * (np.log(monitor / base) - usual)) * is_clear_of_mutes)


def _cheapest_path(scan: CorrelationScan, votes: Array, brightening: Array) -> Array:
    """Return the number of the best trial in each cell (eq. 13).

    What delays events mostly changes their amplitudes too, so there a move in time costs less.
    """
    penalty = PENALTY_IN_VOLUME if brightening.ndim == 3 else PENALTY_IN_LINE
    trials = np.arange(scan.trials.size, dtype=np.float32)
    stiffness_in_time = 1 - brightening**2
    cost = scan.correlations * -votes[..., None]
    # A discount for moving one way is linear in the trials, so it joins the cost of each cell.
    discount = GAS_DISCOUNT * penalty.in_time * scan.spacing * stiffness_in_time * brightening
    discount[..., -1] = 0
    cost += floats(np.diff(discount, prepend=0))[..., None] * trials
    cost += np.float32(1e-3 * scan.spacing) * np.abs(trials - trials.mean())  # the least of equals

    reach = max(1, round(LARGEST_MOVE / scan.spacing))
    moves = scan.spacing * np.abs(np.arange(-reach, reach + 1))
    penalties = [penalty.across * moves] * (brightening.ndim - 1) + [penalty.in_time * moves]
    return cheapest_surface(cost, penalties, stiffness_in_time, SWEEPS)


def _peak_between_trials(scan: CorrelationScan, path: Array) -> Array:
    """Return the shift at the peak of a parabola through the trials about a path."""
    before, peak, after = scan.mean(scan.beside(path, reach=1), GAIN_WINDOW)
    bend = np.maximum(2 * peak - before - after, 0.1)
    fraction = np.clip(quotient(after - before, 2 * bend), -1, 1)
    return np.interp(path + fraction, np.arange(scan.trials.size), scan.trials)
