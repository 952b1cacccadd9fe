"""The bodies of significant change: found in each tile, and joined across the tiles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisalign.change.significance import Significance
from seisalign.dsp.depth import interpolated
from seisalign.dsp.in_time import Stretching
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import convolve
from seisalign.kernels.runtime.forks import loading
from seisalign.surveys.regions import connected_groups
from seisalign.surveys.tiles import Tile, Window

UNRESOLVED_PERIODS = 0.5  # beds that are closer than this count as one
FAINT_HALO = 0.005  # of change times delay in its usual trace, under which one is not in a body
CORRELATED_TRACES = 5.0  # over which errors are alike

# These were fitted on drawn earths.
FITTED_SUMMED_SHARE = 0.5  # of the errors down a trace, which partly cancel in a delay
FITTED_DELAY_ERROR = 0.17  # the share of a delay that the rock and the prior leave open throughout
FITTED_SCALE_SHARE = 0.6  # of the wavelet's error that reaches a delay, which shifts also measure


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


class Columns(NamedTuple):
    """A body, summed down each of its traces.

    Attributes
    ----------
    traces : their indices in the survey, as (trace, lateral axis)
    top, base, centre : its first and its last sample, and their mean weighted by the delay
    delay, error : what it adds to the time in samples, and the sum of the errors of its samples
    weighted_change : the sum of its change, weighted by the delay
    scale_error : the share by which the wavelet there may misstate it
    """

    traces: Array
    top: Array
    base: Array
    centre: Array
    delay: Array
    error: Array
    weighted_change: Array
    scale_error: Array


@dataclass(frozen=True)
class BodyPart:
    """What the core of one tile holds of a body.

    Attributes
    ----------
    is_significant : whether the body exceeds the limit of detection anywhere in the tile
    rim, beyond : numbers for its samples at the edge of the core, and for those just outside it
    """

    columns: Columns
    is_significant: bool
    rim: Sequence[int]
    beyond: Sequence[int]

    def in_depth(self, stretching: Stretching) -> "BodyPart":
        """Take its top, base and centre from samples of time to samples of depth."""
        columns, (*lateral, length) = self.columns, stretching.shape
        numbers = np.ravel_multi_index((0 * columns.top, *columns.traces.T), (1, *lateral))
        times = np.column_stack([columns.top, columns.base, columns.centre])
        depths = interpolated(stretching.of_traces(numbers).depths, times).clip(0, length - 1)
        top, base = np.rint(depths[:, :2].T).astype(int)
        return replace(self, columns=columns._replace(top=top, base=base, centre=depths[:, 2]))


class BodyFields(NamedTuple):
    """What is summed over a body: the `change`, its `error`, and the wavelet's at each time."""

    change: Array
    error: Array
    scale_errors: Array


def body_parts(
    tile: Tile, shape: Sequence[int], fields: BodyFields, found: Significance, period: float
) -> list[BodyPart]:
    """Find the bodies in a tile that are significant, or may be so in the next tile."""
    with loading:
        from scipy import ndimage  # it is slow to import, and most programs never need it

    unresolved = np.ones(2 * round(UNRESOLVED_PERIODS * period / 2) + 1)
    parts = []
    for sign in 1, -1:
        has_sign = sign * found.smooth > 0
        is_significant = found.is_significant & has_sign
        if not is_significant.any() and tile.core == tile.outer:
            continue
        labels, _ = ndimage.label(convolve(found.may_belong & has_sign, unresolved) > 0)
        significant = set(np.unique(labels[is_significant]).tolist())
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            if label in significant or _leaves_core(tile, box):
                in_box = np.argwhere((labels[box] == label) & has_sign[box])
                places = in_box + np.array([side.start for side in box])
                parts.append(_part(tile, shape, places, fields, label in significant, sign))
    return [part for part in parts if part]


def _leaves_core(tile: Tile, box: Window) -> bool:
    sides = zip(box, tile.crop, strict=False)
    return any(side.start < core.start or side.stop > core.stop for side, core in sides)


def _part(
    tile: Tile,
    shape: Sequence[int],
    places: Array,
    fields: BodyFields,
    is_significant: bool,
    sign: int,
) -> BodyPart | None:
    """Sum up the `places` of a body in the outer window, unless the core has none of them."""
    changes, errors = fields.change[*places.T].astype(float), fields.error[*places.T].astype(float)
    places = places + np.array([*(side.start for side in tile.outer), 0])
    first = np.array([side.start for side in tile.core], int)
    last = np.array([side.stop - 1 for side in tile.core], int)
    traces_outside = np.maximum(first - places[:, :-1], places[:, :-1] - last).max(1, initial=-1)
    in_core = traces_outside <= 0
    if not in_core.any():
        return None

    numbers = np.ravel_multi_index(tuple(places.T), shape)
    rim = beyond = []
    if tile.core != tile.outer:  # bodies of opposite signs must not be joined
        rim = (sign * (1 + numbers[traces_outside == 0])).tolist()
        beyond = (sign * (1 + numbers[traces_outside == 1])).tolist()

    places, changes, errors = places[in_core], changes[in_core], errors[in_core]
    _, firsts, counts = np.unique(
        numbers[in_core] // shape[-1], return_index=True, return_counts=True
    )
    times, delays = places[:, -1], 1 / (1 + changes) - 1
    delay = np.add.reduceat(delays, firsts)
    sizes = np.abs(delays) + np.finfo(float).tiny
    centre = np.add.reduceat(sizes * times, firsts) / np.add.reduceat(sizes, firsts)
    columns = Columns(
        traces=places[firsts, :-1],
        top=times[firsts],
        base=times[firsts + counts - 1],
        centre=centre,
        delay=delay,
        error=np.add.reduceat(errors, firsts),
        weighted_change=np.add.reduceat(delays * changes, firsts),
        scale_error=fields.scale_errors[np.rint(centre).astype(int)],
    )
    return BodyPart(columns, is_significant, rim, beyond)


def join_bodies(parts: Sequence[BodyPart], dt: float) -> tuple[Anomaly, ...]:
    """Return the significant bodies of which these are the parts, with the largest delay first."""
    owners = {number: k for k, part in enumerate(parts) for number in part.rim}
    links = {(k, owners[x]) for k, part in enumerate(parts) for x in part.beyond if x in owners}
    bodies = [
        _anomaly(Columns(*map(np.concatenate, zip(*(x.columns for x in body), strict=True))), dt)
        for body in connected_groups(parts, links)
        if any(part.is_significant for part in body)
    ]
    return tuple(sorted(bodies, key=lambda body: -abs(body.delay)))


def _without_halo(body: Columns) -> Columns:
    """Leave out the faint traces about a body, which on clean data still exceed the noise."""
    strengths = np.abs(body.weighted_change)
    is_part = strengths * np.abs(body.delay).sum() >= FAINT_HALO * (strengths @ np.abs(body.delay))
    return Columns(*(values[is_part] for values in body))


def _anomaly(body: Columns, dt: float) -> Anomaly:
    body = _without_halo(body)
    first, last = [*body.traces.min(0), body.top.min()], [*body.traces.max(0), body.base.max()]
    count, delay = len(np.unique(body.traces, axis=0)), float(body.delay.sum())
    weights = np.abs(body.delay) + np.finfo(float).tiny
    centre = np.average(np.column_stack([body.traces, body.centre]), 0, weights)

    # Errors are alike over a few traces, and those of the wavelet and the rock over all of them.
    correlated = min(count, CORRELATED_TRACES ** body.traces.shape[1])
    local_error = FITTED_SUMMED_SHARE * np.sqrt(correlated * np.sum(body.error**2))
    scale_error = np.average(body.scale_error, weights=weights)
    shared_error = np.hypot(FITTED_DELAY_ERROR, FITTED_SCALE_SHARE * scale_error) * delay
    return Anomaly(
        region=tuple(slice(int(k), int(n) + 1) for k, n in zip(first, last, strict=True)),
        centre=tuple(centre.tolist()),
        traces=count,
        mean_change=float(body.weighted_change.sum()) / (delay or 1),
        delay=dt * delay,
        delay_error=dt * float(np.hypot(shared_error, local_error)),
    )
