"""Gauss-Newton steps from a pick to the most likely shifts, in one tile.

The first steps use the dominant band, which forgives a poor start. Once the images line up, their
difference shows the phase and the noise, and the last steps whiten it and estimate the prior.
"""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.refinement import constants, edges, spectra, zones
from seisalign.refinement import hyperparameters as hyper
from seisalign.refinement.hyperparameters import Hyperparameters, Options
from seisalign.refinement.likelihood import Linearization, NormalEquations, linearize
from seisalign.refinement.pair import Pair
from seisalign.refinement.posterior import most_likely
from seisalign.refinement.search import Pick
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.statics import fit_statics

EDGE_BYTES = 100  # peak memory for each cell of a single trace, as measured


@dataclass(frozen=True)
class Fit:
    """`equations` are about the smooth shifts and the statics, as if there were no edges."""

    shifts: Shifts
    zone: Array
    hyperparameters: Hyperparameters
    linearization: Linearization
    equations: NormalEquations
    statics_variance: Array | None
    change: float  # the RMS of the last step, in samples

    @property
    def left(self) -> NormalEquations:
        """What is left for the smooth shifts to explain."""
        return self.equations.without_time(self.zone) if self.zone.any() else self.equations


def cell_bytes(components: int) -> int:
    """The peak memory of a fit for each cell, as measured."""
    return 75 * components**2 + 125 * components + 50


def fit_shifts(pair: Pair, pick: Pick, options: Options, known: Hyperparameters | None) -> Fit:
    """Minimize equation 1, from a `pick` that lists components from time outward."""
    shifts, zone = starting_shifts(pair, pick), np.zeros_like(pick.match)
    pair = pair.masked(shifts)
    gain, priors = pair.first_gain(), hyper.first_priors(pair, shifts.smooth, options)
    rough = Hyperparameters(spectra.band_filter(pair.period), 0, pair.period / 2, 0, priors)
    for _ in range(constants.ROUGH_STEPS):
        fit = _step(pair, pick, shifts, zone, gain, rough, options, constants.SMALLEST_ROUGH_MISFIT)
        shifts, zone, gain = fit.shifts, fit.zone, fit.linearization.gain
        if fit.change < constants.ROUGH_ENOUGH * pair.period:
            break
    if known is None and options.phase is None:
        phase, delay = hyper.measure_phase(pair, shifts, gain)
        pair = pair.rotated(phase)
        shifts.smooth[0] += delay
    used = known or replace(
        hyper.measure_noise(pair, shifts, gain, options.noise, whiten=True), priors=priors
    )
    for step in range(constants.FINE_STEPS):
        estimate = known is None and step < constants.LEARNING_STEPS
        fit = _step(
            pair, pick, shifts, zone, gain, used, options, constants.SMALLEST_MISFIT, estimate
        )
        shifts, zone, gain, used = fit.shifts, fit.zone, fit.linearization.gain, fit.hyperparameters
        # Clean data repay a second estimate of the prior, however small the first step was.
        strictness = 1 if step else min(used.noise / constants.USUAL_NOISE, 1)
        if fit.change < (options.tolerance or strictness * constants.FINE_ENOUGH):
            break
    if shifts.edges is None:
        return fit
    # Zones are opened on suspicion. Close those that proved needless, and settle without new ones.
    information = fit.linearization.equations.information[0, 0]
    zone = zones.needed(
        pair, zone, shifts.edges, information, edges.noise_variance(pair, information)
    )
    shifts.edges[...] *= np.minimum(quotient(_share(pair, zone), _share(pair, fit.zone)), 1)
    for step in range(constants.SETTLING_STEPS if (zone < fit.zone).any() else 0):
        fit = _step(
            pair, None, shifts, zone, gain, used, options, np.inf, known is None and not step
        )
        shifts, gain, used = fit.shifts, fit.linearization.gain, fit.hyperparameters
    if shifts.edges is not None:
        share, field = _share(pair, zone), shifts.by_trace(pair.cells)
        box = edges.box_of(share)
        soft = edges.softened(pair, field[box], fit.linearization.trace_information[box])
        shifts.edges[box] += share[box] * (soft - field[box])
    return fit


def starting_shifts(pair: Pair, pick: Pick) -> Shifts:
    """The pick, smoothed without moving it at an event that stands alone in silence."""
    weight = np.minimum(pair.cells.moments(pair.base, pair.base)[0] / pair.cells.counts, 0.1) + 1e-6
    sums = gaussian_mean(
        np.array([weight * pick.shifts[0], weight]), [0, *pair.radii(constants.START_WINDOW)]
    )
    return Shifts(np.array([sums[0] / sums[1], *pick.shifts[1:]]))


def _step(
    pair: Pair,
    pick: Pick | None,
    old: Shifts,
    zone: Array,
    gain: Array,
    used: Hyperparameters,
    options: Options,
    smallest_misfit: float,
    estimate: bool = False,
) -> Fit:
    """Linearize once, then update the statics, the smooth part and the edges in turn.

    Without a `pick`, the zone stays as it is.
    """
    cells = pair.cells
    about = linearize(pair, old, gain, used.taps, used.variance_factor)
    field = old.by_trace(cells)
    statics, variance = fit_statics(
        field, old.statics, about.trace_score, about.trace_information, pair.period
    )
    change = 0.0
    if statics is not None or old.statics is not None:
        now, before = (floats(0) if x is None else x for x in (statics, old.statics))
        moved = now - before
        about, change = about.after_traces(cells, moved), float(np.sqrt(np.mean(moved**2)))
    bare = about if old.edges is None else about.after_traces(cells, -old.edges)

    def fit_smooth(zone: Array) -> tuple[Array, NormalEquations]:
        equations = bare.equations.without_time(zone) if zone.any() else bare.equations
        return most_likely(old.smooth, equations, used.priors), equations

    smooth, equations = fit_smooth(zone)
    score, information = cells.summed(bare.trace_score), cells.summed(bare.trace_information)
    scores = np.array([score, score - information * (smooth[0] - old.smooth[0])])
    wider = zones.with_misfits(pair, zone, scores, information, smallest_misfit) if pick else zone
    if estimate:
        left = bare.equations.without_time(wider).after(smooth - old.smooth)
        used = hyper.with_estimated_priors(used, [hyper.observations(smooth, left)], options)
        smooth, equations = fit_smooth(wider)
    if pick:
        wider = zones.with_departures(pair, wider, smooth[0], pick, about.energy)
    if wider is not zone:
        smooth, equations = fit_smooth(wider)
    smooth = np.clip(old.smooth + _damped(smooth - old.smooth), -options.bound, options.bound)
    change = max(change, _rms(smooth - old.smooth, np.einsum("ii...->i...", equations.information)))

    steps = None
    if wider.any():
        share, steps = _share(pair, wider), np.zeros_like(field)
        box = edges.box_of(share)
        sharp = edges.fit_edges(
            pair, field[box], about.trace_score[box], about.trace_information[box]
        )
        steps[box] = share[box] * (sharp - cells.to_traces(smooth[0])[box])
        change = max(change, _rms(sharp - field[box], (share * about.trace_information)[box]))
    left = bare.equations.after(smooth - old.smooth)
    return Fit(Shifts(smooth, steps, statics), wider, used, about, left, variance, change)


def _share(pair: Pair, zone: Array) -> Array:
    """A zone on the cells of single traces."""
    return np.clip(pair.cells.to_traces(zone), 0, 1)


def _damped(step: Array) -> Array:
    """A rough shift moves strong low frequencies into the whitened band, so the data answer it more
    sharply than their information says. Undamped, such a step overshoots, and the next one more.
    """
    padded = np.pad(step, [(0, 0)] * (step.ndim - 1) + [(1, 1)], "edge")
    return step + constants.ROUGHNESS_DAMPING * np.diff(padded, 2)


def _rms(step: Array, information: Array) -> float:
    """Over the cells with nonzero weight."""
    weights = np.sqrt(np.maximum(information, 0))
    return float(np.sqrt(quotient(np.sum(weights * step**2), weights.sum())))
