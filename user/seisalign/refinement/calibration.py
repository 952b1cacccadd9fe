"""The part of an `Acquisition` that needs aligned images: phase, offset, noise (eqs. 3 and 4)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from seisalign.kernels.arrays import Array, mean_square, quotient
from seisalign.kernels.gaussian import gaussian
from seisalign.refinement import constants, spectra, wavelet
from seisalign.refinement.acquisition import Acquisition, as_printed
from seisalign.refinement.cells import Cells
from seisalign.refinement.likelihood import Noise
from seisalign.refinement.pair import Pair, Shifts
from seisalign.refinement.sampling import PILOT_SAMPLES, Pilot
from seisalign.refinement.search import Pick
from seisalign.refinement.start import improved

MOST_ROUNDS = 5  # of Newton's method, for the phase and the offset
END_TAPER = 8  # the power of a Gaussian taper that leaves no weight where the filters ring


def calibrated(
    pilot: Pilot,
    acquisition: Acquisition,
    start: Callable[[Pair], Pick],
    phase: float | None,
    noise: float | None,
) -> Acquisition:
    """The `phase` and the `noise` are measured unless they are given."""
    images = pilot.images
    first = acquisition.phase if phase is None else 180 - (180 - phase) % 360
    known = replace(acquisition, phase=as_printed(first), offset=(0.0,) * (images[0].ndim - 1))
    known = replace(known, chance=_chance(known.matched(images[0], images[1]), start))
    taken = asked = np.zeros(len(known.offset))
    for _ in range(MOST_ROUNDS):
        pair = known.matched(images[0], images[1])
        pick = start(pair)
        shifts = improved(
            pair.filtered([spectra.band_filter(pair.period)]), pick.shifts, pair.period / 2, 2
        )
        measured = _with_noise(known, pair, shifts, pick, noise)
        found = _with_terms(measured, pair, shifts, pilot.inner, phase is None)
        if (found.phase, found.offset) == (known.phase, known.offset):
            break
        # On dipping layers the shifts have taken up part of an offset, so a secant finds it sooner.
        step = np.subtract(found.offset, known.offset)
        taken, asked = step * np.clip(quotient(taken**2, taken * (asked - step)), 1, 3), step
        known = replace(known, phase=found.phase, offset=tuple((known.offset + taken).tolist()))
    if phase is None and found.phase != as_printed(first):
        return calibrated(pilot, acquisition, start, found.phase, noise)
    return (
        found
        if found.offset_drifts or len(shifts.smooth) > 1
        else replace(found, taps=found.taps[-1:])
    )


def _chance(pair: Pair, start: Callable[[Pair], Pick]) -> float:
    """Turned end for end, a monitor keeps its band and its dips, and matches nothing.

    On a small survey that match varies, so it is the best of a few tries.
    """
    matches, turned = [0.0], np.flip(pair.monitor)
    tries = turned, -turned, np.roll(turned, turned.shape[-1] // 2, -1)
    for monitor in tries[: max(1, PILOT_SAMPLES // turned.size // 4)]:
        unrelated = Pair.of(monitor.copy(), pair.base, pair.cells, pair.period)
        match = start(unrelated).match[pair.cells.averaged(unrelated.alive.min(0)) > 0.5]
        matches += [float(np.median(match))] if match.size else []
    return min(max(matches), constants.SURE_MATCH)


def _with_noise(
    known: Acquisition, pair: Pair, shifts: Shifts, pick: Pick, given: float | None
) -> Acquisition:
    """From the difference of the aligned images."""
    cells, period, images = pair.cells, pair.period, pair.aligned(shifts)
    overlap = cells.down_traces(pair.overlap(images.shifts))
    moved = images.monitor * cells.expand(Noise.of(pair, images, 1).gain)
    mean, difference = overlap * (pair.base + moved) / 2, overlap * (pair.base - moved)
    rows = -1, mean.shape[-1]
    taps = spectra.whitening_filter(mean.reshape(rows), difference.reshape(rows), period)
    white = replace(pair, monitor=mean, base=difference).filtered([taps])
    lateral = [spectra.lateral_filter(white.monitor, white.base, a) for a in range(mean.ndim - 1)]
    redundancy = spectra.redundancy(white.base, spectra.derivative(white.monitor, -1), period)
    power = float(mean_square(difference)) / 2
    noise = as_printed(
        (power / max(float(mean_square(mean)) - power / 2, 1e-4 * power, 1e-30)) ** 0.5
    )
    if given is not None and given != noise:
        redundancy *= (given / max(noise, 1e-3)) ** 2
    sure = (pick.skip_risk < constants.SURE_PICK) & (cells.means(overlap) > 0.5)
    floor = float(np.median(cells.means(difference**2)[sure])) / 2 if sure.mean() > 0.2 else 0.0
    shares = quotient(*(cells.means(x**2) for x in (white.base, white.monitor)))
    share = float(np.median(shares[shares > 0])) if shares.any() else 0.0
    return replace(
        known, taps=[*lateral, taps], redundancy=redundancy, noise=given or noise, floor=floor,
        incoherent=2 * share / (4 + share),
    )  # fmt: skip


def _with_terms(
    known: Acquisition, pair: Pair, shifts: Shifts, inner: Array, free_phase: bool
) -> Acquisition:
    """With the phase and the offset that are left, where they are beyond doubt."""
    score, information, distinct = _beside_shift(
        pair.filtered(known.taps[-1:]), shifts, inner, known.redundancy
    )
    if score.shape[1] < 4:
        return known
    steps, errors, drifts = np.transpose(list(map(_constant_and_drift, score, information)))
    phase, periods = known.phase, pair.cells.size[-1] / pair.period
    left, error, drift = np.degrees([steps[0], errors[0], drifts[0]])
    if free_phase and (abs(left) > 0.2 or phase % 180):
        found = wavelet.significant(phase + left, error, periods)
        phase = as_printed(found) if abs(found - phase) > 0.2 else phase
    known = replace(
        known, phase=phase, drifting=bool(drift > 3 * constants.SMALLEST_PHASE),
        blind=tuple(axis for axis, x in enumerate(information[1:]) if not _shared(x.sum(-1))),
    )  # fmt: skip
    if len(shifts.smooth) > 1:
        return known
    # On planar layers an offset is all but a time shift, so small flaws pass for a large one.
    smallest = constants.SMALLEST_OFFSET / np.sqrt(np.maximum(distinct[1:], constants.SILENCE))
    least = np.where(known.offset, 0.01, np.maximum(constants.SIGNIFICANCE * errors[1:], smallest))
    offset = known.offset + np.clip(steps[1:], -1, 1) * (np.abs(steps[1:]) > least)
    # On dipping layers, a phase that drifts looks like an offset that does.
    offset_drifts = bool(np.any(drifts[1:] > 3 * smallest)) and not known.drifting
    return replace(known, offset=tuple(offset.tolist()), offset_drifts=offset_drifts)


def _beside_shift(
    pair: Pair, shifts: Shifts, inner: Array, redundancy: float
) -> tuple[Array, Array, Array]:
    """The score and the information of the phase and of each offset, as (term, patch, half), and
    the share of each term's power that is distinct from a time shift.

    Each patch may have any time shift, so only what no shift could mimic counts. The information
    is a product of the two images, to which their noise adds nothing.
    """
    cells, images = pair.cells, pair.aligned(shifts)
    noise, lateral = Noise.of(pair, images, redundancy), range(pair.base.ndim - 1)
    gain = cells.expand(noise.gain)
    both = gain * images.monitor, images.base
    # Ends and mutes ring in the filters like flat events that did not move.
    reach = cells.by_trace.radii((0.0, spectra.FILTER_PERIODS), pair.period)
    clear = gaussian(pair.overlap(images.shifts), reach) ** END_TAPER
    weight = cells.down_traces(noise.weights * clear * inner[..., None])
    patches = Cells(cells.size, (*[8 // max(len(lateral), 1)] * len(lateral), 2 * cells.steps[-1]))
    holder = np.ix_(*(np.arange(n) // k for n, k in zip(cells.size, patches.steps, strict=True)))
    slopes = weight * np.array([spectra.derivative(x, -1) for x in both])
    residual, slope = weight * (both[1] - both[0]), slopes.mean(0)
    terms = [[-wavelet.filtered(x, 90) for x in both]]
    for axis in lateral:  # before the warp, which was fitted to the noise of the base
        monitor, base = (
            np.gradient(x, axis=axis) if x.shape[axis] > 1 else 0 * x
            for x in (pair.monitor, images.base)
        )
        terms.append([gain * cells.warped(monitor, images.shifts), base])
    sums, wholes = [], []
    for term in weight * np.array(terms):
        cross, power, _ = patches.moments(slope, term.mean(0))
        wholes.append(np.vdot(*term))
        term -= quotient(cross, power)[holder] * slopes
        sums.append([patches.moments(residual, term.mean(0))[0], patches.moments(*term)[0]])
    found = np.reshape(sums, (len(terms), 2, -1, patches.shape[-1]))
    profile = np.cumsum(np.abs(found[0, 1]).sum(0))
    halves = np.split(found, [np.searchsorted(profile, profile[-1] / 2) + 1], axis=-1)
    score, information = np.stack([x.sum(-1, float) for x in halves], -1).swapaxes(0, 1)
    return score, information, quotient(information.sum((1, 2)), np.array(wholes))


def _shared(products: Array) -> bool:
    """Whether the patches' products of two slopes are positive more often than by chance."""
    votes = np.sign(products) * np.sqrt(np.abs(products))  # or a few clean patches would be all
    needed = min(constants.SIGNIFICANCE, np.count_nonzero(votes) ** 0.5 / 2)
    return bool(votes.sum() > needed * np.linalg.norm(votes))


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
