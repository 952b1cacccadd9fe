"""The part of an `Acquisition` that needs aligned images: phase, offset, noise (eqs. 3 and 4)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from seisalign.dsp import phase as wavelet
from seisalign.dsp import spectra
from seisalign.dsp.grids import Cells
from seisalign.kernels.arrays import Array, mean_square, quotient, weighted_median
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.runtime.threads import both
from seisalign.matching.corrections import Acquisition, as_printed
from seisalign.shifts import constants
from seisalign.shifts.lateral import Lateral
from seisalign.shifts.likelihood import Noise
from seisalign.shifts.pair import Pair, Shifts
from seisalign.shifts.search import Pick
from seisalign.shifts.start import improved
from seisalign.surveys.sampling import PILOT_SAMPLES, Pilot

MOST_ROUNDS = 5  # of Newton's method, for the phase and the offset
END_TAPER = 8  # the power of a Gaussian taper that leaves no weight where the filters ring
SURE_PHASE = 10.0  # degrees of error, beyond which Newton's method may run to another cycle
PATCH_TRACES = 8  # along a line, over which noise is taken to be correlated


def calibrated(
    pilot: Pilot,
    acquisition: Acquisition,
    start: Callable[[Pair], Pick],
    phase: float | None,
    noise: float | None,
    match: Callable[[Pair], Pick],
) -> Acquisition:
    """The `phase` and the `noise` are measured unless they are given.

    `match` picks with the same match as `start`, and may be quicker.
    """
    images = pilot.images
    first = acquisition.phase if phase is None else 180 - (180 - phase) % 360
    known = replace(acquisition, phase=as_printed(first), offset=(0.0,) * (images[0].ndim - 1))
    chance, found = both(
        lambda: _chance(known.matched(images[0], images[1]), match),
        lambda: _converged(pilot, known, start, phase is None, noise),
    )
    if phase is None and found.phase != as_printed(first):
        again = calibrated(
            pilot, replace(acquisition, bands=found.bands), start, found.phase, noise, match
        )
        return replace(again, phase_error=found.phase_error)
    return replace(found, chance=chance)


def _converged(
    pilot: Pilot,
    known: Acquisition,
    start: Callable[[Pair], Pick],
    free_phase: bool,
    noise: float | None,
) -> Acquisition:
    """Align the images and measure them in turn, until the phase, offset and bands stay."""
    for _ in range(MOST_ROUNDS):
        pair = known.matched(*pilot.images[:2])
        band = pair.filtered([spectra.band_filter(pair.period)])
        shifts = improved(band, Shifts(start(pair).shifts), pair.period / 2, 2)
        measured, bands = both(
            partial(_with_noise, known, pair, shifts, noise),
            partial(_with_bands, known, pair, shifts),
        )
        found = _with_terms(measured, pair, shifts, pilot.inner, free_phase)
        if (found.phase, found.offset) == (known.phase, known.offset) and bands is known.bands:
            break
        known = replace(known, phase=found.phase, offset=found.offset, bands=bands)
    return found


def _chance(pair: Pair, start: Callable[[Pair], Pick]) -> float:
    """Turned end for end, a monitor keeps its band and its dips, and matches nothing.

    On a small survey that match varies, so it is the best of a few tries.
    """
    matches, turned = [0.0], np.flip(pair.monitor)
    tries = turned, -turned, np.roll(turned, turned.shape[-1] // 2, -1)
    for monitor in tries[: max(1, PILOT_SAMPLES // turned.size // 4)]:
        unrelated = Pair.of(monitor.copy(), pair.base, pair.cells, pair.period)
        match = start(unrelated).match[pair.cells.averaged(unrelated.shared) > 0.5]
        matches += [float(np.median(match))] if match.size else []
    return min(max(matches), constants.HIGHEST_CHANCE)


def _with_noise(known: Acquisition, pair: Pair, shifts: Shifts, given: float | None) -> Acquisition:
    """From the difference of the aligned images."""
    cells, period, images = pair.cells, pair.period, pair.aligned(shifts)
    compared = pair.compared(images)
    overlap, local = cells.down_traces(compared.overlap), Noise.of(pair, compared, 1)
    moved = images.monitor * cells.expand(local.gain)
    mean, difference = overlap * (pair.base + moved) / 2, overlap * (pair.base - moved)
    rows = -1, mean.shape[-1]
    taps = spectra.whitening_filter(mean.reshape(rows), difference.reshape(rows), period)
    white = replace(pair, monitor=mean, base=difference).filtered([taps])
    axes = range((mean.ndim - 1) * (len(shifts.smooth) > 1))
    lateral = [spectra.lateral_filter(white.monitor, white.base, axis) for axis in axes]
    used = white.filtered([*lateral, np.ones(1)]) if lateral else white
    redundancy = spectra.redundancy(used.base, spectra.derivative(used.monitor, -1), period)
    power = float(mean_square(difference)) / 2
    noise = as_printed(
        (power / max(float(mean_square(mean)) - power / 2, 1e-4 * power, 1e-30)) ** 0.5
    )
    if given is not None and given != noise:
        redundancy *= (given / max(noise, 1e-3)) ** 2
    sure = (local.signal > constants.SURE_MATCH) & (cells.means(overlap) > 0.5)
    floor = float(np.median(cells.means(difference**2)[sure])) / 2 if sure.mean() > 0.02 else 0.0
    left, energy = (cells.means(x**2).ravel() for x in (white.base, white.monitor))
    # Of the usual event: neither silence nor a sea floor may decide.
    votes = np.minimum(energy, 2 * np.median(left) + constants.SILENCE * energy.mean()) ** 2
    share = float(weighted_median(quotient(left, energy), votes, 0))
    return replace(
        known, taps=[*lateral, taps], redundancy=redundancy, noise=given or noise, floor=floor,
        incoherent=2 * share / (4 + share),
    )  # fmt: skip


def _with_bands(known: Acquisition, pair: Pair, shifts: Shifts) -> wavelet.Bands | None:
    """Aligned images show a finer difference of band than single traces do."""
    images = pair.aligned(shifts)
    overlap = pair.cells.down_traces(pair.overlap(images.shifts))
    monitor, base = overlap * images.monitor, overlap * images.base
    return wavelet.band_responses(monitor, base, pair.period, known.bands)


def _with_terms(
    known: Acquisition, pair: Pair, shifts: Shifts, inner: Array, free_phase: bool
) -> Acquisition:
    """With the phase and the offset that are left, where they are beyond doubt."""
    pair, axes = pair.filtered(known.taps[-1:]), len(known.offset) * (len(shifts.smooth) == 1)
    images = pair.aligned(shifts)
    compared = pair.compared(images)
    noise = Noise.of(pair, compared, known.redundancy)
    # Ends and mutes ring in the filters like flat events that did not move.
    reach = pair.cells.by_trace.radii((0.0, spectra.FILTER_PERIODS), pair.period)
    clear = gaussian(compared.overlap, reach) ** END_TAPER
    noise = replace(noise, weights=noise.weights * clear * inner[..., None])
    about = Lateral.of(pair, images, noise, axes, True)
    score, curvature = _by_halves(pair.cells, about)
    if score.shape[1] < 4:
        return known
    steps, errors, drifts = np.transpose(list(map(_constant_and_drift, score, curvature)))
    phase, periods = known.phase, pair.cells.size[-1] / pair.period
    left, error, drift = np.degrees([steps[-1], errors[-1], drifts[-1]])
    if free_phase and (abs(left) > 0.2 or phase % 180):
        found = wavelet.significant(phase + left, error, periods)
        if known.bands and error < SURE_PHASE:  # wavelets of two bands need not agree in phase
            found = phase + left
        phase = as_printed(found) if abs(found - phase) > 0.2 else phase
    # A phase that is too doubtful to remove may still be there.
    left += known.phase - phase
    error = np.hypot(error if phase % 180 else 0, left * (abs(left) > 2 * error)) * free_phase
    known = replace(
        known,
        phase=phase,
        phase_error=min(error, 45),
        drifting=bool(drift > 3 * constants.SMALLEST_PHASE),
    )
    if not axes:
        return known
    # On planar layers an offset is all but a time shift, so small flaws pass for a large one.
    distinct = quotient(curvature.sum((1, 2)), about.whole.reshape(axes + 1, -1).sum(1))
    steps, errors, drifts, distinct = (x[-2::-1] for x in (steps, errors, drifts, distinct))
    smallest = constants.SMALLEST_OFFSET / np.sqrt(np.maximum(distinct, constants.SILENCE))
    least = np.where(known.offset, 0.01, np.maximum(constants.SIGNIFICANCE * errors, smallest))
    offset = known.offset + np.clip(steps, -1, 1) * (np.abs(steps) > least)
    # On dipping layers, a phase that drifts looks like an offset that does.
    offset_drifts = bool(np.any(drifts > 3 * smallest)) and not known.drifting
    return replace(known, offset=tuple(offset.tolist()), offset_drifts=offset_drifts)


def _by_halves(cells: Cells, about: Lateral) -> tuple[Array, Array]:
    """The score and the curvature as (term, patch of traces, upper or lower half)."""
    sums = np.array([about.score, about.curvature], float)
    for axis, step in enumerate(cells.steps[:-1]):
        side = max(1, PATCH_TRACES // (len(cells.size) - 1) // step)
        sums = np.add.reduceat(sums, np.arange(0, cells.shape[axis], side), 2 + axis)
    sums = sums.reshape(*sums.shape[:2], -1, sums.shape[-1])
    profile = np.cumsum(np.abs(sums[1, -1]).sum(0))
    halves = np.split(sums, [np.searchsorted(profile, profile[-1] / 2) + 1], axis=-1)
    score, curvature = np.stack([x.sum(-1) for x in halves], -1)
    return score, curvature


def _constant_and_drift(score: Array, information: Array) -> tuple[float, float, float]:
    """The mean of a term, its standard error, and its RMS drift if the halves agree on one."""
    total = information.sum()
    if not total > 0:
        return 0.0, np.inf, 0.0
    mean = score.sum() / total
    left = score - mean * information
    error = np.linalg.norm(left.sum(1)) / total
    agreed, weight = left.prod(1), information.prod(1).sum()
    beyond = weight > 0 and agreed.sum() > (constants.SIGNIFICANCE - 1) * np.linalg.norm(agreed)
    return mean, error, (agreed.sum() / weight) ** 0.5 if beyond else 0.0
