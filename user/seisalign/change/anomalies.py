"""The bodies of significant change, and the smallest change that would have been one (eq. 23)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, prod

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import convolved
from seisalign.change.noise import Calibration
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.regions import connected
from seisalign.surveys.tiles import Tile, Window


@dataclass(frozen=True)
class Anomaly:
    """A connected body of significant change of one sign.

    Attributes
    ----------
    region : the least box of slices that holds it
    centre : the indices of its centre, weighted by the delay
    traces : how many traces it touches
    mean_change : (v1 - v0) / v0, averaged with its own size as the weight
    delay, delay_error : what its velocity adds to the two-way time, summed over its traces, in the
        unit of `dt`; and one standard error of that sum
    """

    region: tuple[slice, ...]
    centre: tuple[float, ...]
    traces: int
    mean_change: float
    delay: float
    delay_error: float


@dataclass(frozen=True)
class Part:
    """What the core of one tile holds of a body. Samples are numbered through the whole survey.

    `sums` are of the traces, the delay, its variance, the delay times the change, and the delay
    times each index. `rim` are its samples at the core's edge, and `beyond` those just outside.
    """

    region: Window
    significant: bool
    sums: Sequence[float]
    rim: Sequence[int]
    beyond: Sequence[int]


def detection_limit(known: Calibration, noise: Array, shape: Sequence[int]) -> Array:
    """The strain of the weakest bed, a quarter of a period thick, that stands out of the `noise`.

    The largest of n independent normal values is about sqrt(2 ln n), so a larger survey asks more.
    """
    lateral = len(shape) - 1
    traces = (2 * np.pi**0.5 * constants.BODY_TRACES) ** lateral
    count = max(prod(shape) / traces / (known.period / 2), 2)
    thickness = known.period / 4
    box = np.clip(thickness - np.arange(np.ceil(thickness)), 0, 1)
    information = traces * np.sum(np.convolve(known.taps, box) ** 2)
    sigmas = (2 * log(count)) ** 0.5 + constants.SURE_MARGIN
    return floats(sigmas * np.sqrt(noise / np.float32(information)))


def parts_of(
    tile: Tile, shape: Sequence[int], change: Array, error: Array, limit: Array, period: float
) -> tuple[Part, ...]:
    """Of the bodies that exceed the `limit`. Each reaches as far as a fair share of that."""
    lateral = change.ndim - 1
    radii = [constants.BODY_TRACES] * lateral + [period / 10]
    smooth, parts = gaussian_mean(change, radii), []
    # What the change about it could leave, as side lobes or multiples, is no body of its own.
    limit = np.maximum(limit, constants.OVER_ERROR * error)
    layers = np.ones(2 * round(constants.JOINED_PERIODS * period / 2) + 1)
    for sign in 1, -1:
        seeds = sign * smooth > limit
        if not seeds.any() and tile.core == tile.outer:
            continue
        held = convolved(sign * smooth > constants.BODY_EDGE * limit, layers) > 0
        (labels, boxes), samples = connected(held), np.flatnonzero(held)
        seeded = set(np.flatnonzero(np.bincount(labels, seeds[held])).tolist())
        bodies = np.split(samples[np.argsort(labels, kind="stable")], np.bincount(labels).cumsum())
        for label, (box, body) in enumerate(zip(boxes, bodies, strict=False)):
            cut = any(
                x.start < c.start or x.stop > c.stop for x, c in zip(box, tile.crop, strict=False)
            )
            if label in seeded or cut:
                own = body[sign * smooth.ravel()[body] > 0]
                places = np.transpose(np.unravel_index(own, change.shape))
                parts += _part(tile, shape, places, change, error, label in seeded, sign)
    return tuple(parts)


def _part(
    tile: Tile,
    shape: Sequence[int],
    places: Array,
    change: Array,
    error: Array,
    significant: bool,
    sign: int,
) -> list[Part]:
    """From the `places` of a body in the outer window; nothing if the core has none of them."""
    values, errors = change[*places.T].astype(float), error[*places.T].astype(float)
    places = np.add(places, [*(x.start for x in tile.outer), 0])
    ends = np.array([(x.start, x.stop - 1) for x in tile.core], int).reshape(-1, 2).T
    outside = np.maximum(ends[0] - places[:, :-1], places[:, :-1] - ends[1]).max(1, initial=-1)
    if not (core := outside <= 0).any():
        return []
    numbers = sign * (1 + np.ravel_multi_index(tuple(places.T), shape))
    rim, beyond = (numbers[outside == k].tolist() * (tile.core != tile.outer) for k in (0, 1))
    places, values, errors = places[core], values[core], errors[core]
    _, trace = np.unique((np.abs(numbers[core]) - 1) // shape[-1], return_inverse=True)
    delays = 1 / (1 + values) - 1
    variance = np.sum(np.bincount(trace, errors) ** 2)
    sums = [trace.max() + 1, delays.sum(), variance, delays @ values, *(delays @ places)]
    region = tuple(map(slice, places.min(0).tolist(), (places.max(0) + 1).tolist()))
    return [Part(region, significant, tuple(map(float, sums)), tuple(rim), tuple(beyond))]


def joined(parts: Sequence[Part], dt: float, scale_error: float) -> tuple[Anomaly, ...]:
    """The bodies of which these are the parts, with the largest delay first."""
    owners = {number: k for k, part in enumerate(parts) for number in part.rim}
    bodies = np.arange(len(parts))
    for one, other in {(k, owners.get(x, k)) for k, part in enumerate(parts) for x in part.beyond}:
        bodies[bodies == bodies[one]] = bodies[other]
    found = []
    for body in {body for body, part in zip(bodies, parts, strict=True) if part.significant}:
        own = [parts[k] for k in np.flatnonzero(bodies == body).tolist()]
        traces, delay, variance, weighted, *moments = np.sum([x.sums for x in own], 0).tolist()
        sides = zip(*(x.region for x in own), strict=True)
        region = tuple(slice(min(x.start for x in s), max(x.stop for x in s)) for s in sides)
        # Errors are alike over a few traces, and those of the wavelet and the rock over all.
        alike = min(traces, constants.ALIKE_TRACES ** (len(region) - 1))
        shared = np.hypot(constants.DELAY_ERROR, constants.SCALE_SHARE * scale_error) * delay
        error = float(np.hypot(shared, constants.SUMMED_SHARE * (alike * variance) ** 0.5))
        centre, mean = quotient(np.abs(moments), abs(delay)), weighted / (delay or 1)
        found.append(
            Anomaly(region, tuple(centre.tolist()), round(traces), mean, dt * delay, dt * error)
        )
    return tuple(sorted(found, key=lambda x: -abs(x.delay)))
