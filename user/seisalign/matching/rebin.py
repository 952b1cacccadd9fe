"""Put a survey on the bins of another, from the coordinates of their traces.

Each new trace is a sum of the old ones under a tapered sinc. Where the bins grow, the sinc is that
of the new bins, which removes the dips that they would alias.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.errors import require
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.runtime.threads import each, runs
from seisalign.kernels.sinc import tapered_sinc
from seisalign.mistie.intersections import Footprint
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Demand, Tile

REACH = 6  # bins of the sinc; it passes two thirds of the band below Nyquist unchanged
BLOCK_TRACES = 100  # new traces that share one matrix of weights
ON_BIN = 0.02  # of a bin: nearer than this is the rounding of coordinates
TABLE_STEPS = 512  # in a bin, at which the sinc is tabulated
_OFFSETS = np.arange(TABLE_STEPS * REACH + 2) / TABLE_STEPS
SINC_TABLE = tapered_sinc(_OFFSETS, REACH) * (_OFFSETS < REACH)


def rebin(monitor: ArrayLike, monitor_xy: ArrayLike, base_xy: ArrayLike) -> Array:
    """Interpolate a line or a volume to the places of another's traces.

    Each trace is sum(w(offset) monitor), where w is a tapered sinc in the coarser of the two grids.
    Places that the monitor does not cover get dead traces.

    Parameters
    ----------
    monitor : array (..., time), a line, or a volume on a regular grid
    monitor_xy, base_xy : arrays (..., 2), the coordinates of each trace, NaN where there is none

    Returns
    -------
    array (..., time), with the traces of `base_xy`

    Examples
    --------
    >>> grid = np.moveaxis(np.mgrid[:30, :30], 0, -1) * 12.5
    >>> rebin(grid[..., :1], grid, [[181.0, 170.0], [900.0, 170.0]]).round(1).tolist()
    [[181.0], [0.0]]
    """
    surveys = as_surveys({"the monitor": monitor})
    return surveys.evaluate(tiled_rebinning(surveys, monitor_xy, base_xy))


def tiled_rebinning(
    surveys: Surveys, monitor_xy: ArrayLike, base_xy: ArrayLike
) -> Tiled[Array, None]:
    """Prepare `rebin` for a monitor of any size. Each tile reads the old traces that it needs."""
    *lateral, length = surveys.shapes[0]
    old_xy, new_xy = np.asarray(monitor_xy, float), np.asarray(base_xy, float)
    sides, shape = [n for n in lateral if n > 1], new_xy.shape[:-1]
    require(1 <= len(sides) <= 2, "the monitor must be a stacked line or volume")
    require(
        old_xy.size == 2 * prod(sides), f"the monitor needs x and y for its {prod(sides)} traces"
    )
    require(
        new_xy.shape[-1:] == (2,) and 1 <= len(shape) <= 2, "the base needs x and y for each trace"
    )
    old, new = Footprint("the monitor", old_xy.reshape(*sides, 2)), Footprint("the base", new_xy)
    require(old.present.any() and new.present.any(), "a survey has no coordinates")
    places = _places(old, new_xy.reshape(-1, 2)).reshape(*shape, -1)
    require(
        np.isfinite(places).any(), f"the surveys do not overlap: {old.extent}, but {new.extent}"
    )
    sinc = Sinc.between(places)
    # One block of new traces needs the old ones under it and within the sinc's reach of it.
    under_block = 1.5 * BLOCK_TRACES ** (1 / len(shape)) * sinc.reach / REACH
    old_traces = prod(under_block + 2 * sinc.reach + 2)
    block_bytes = old_traces * (8 * length + 100 * BLOCK_TRACES)
    surveys.tiles(Demand((), block_bytes))  # this refuses a block that cannot fit in memory
    read = surveys.reader()

    def work(tile: Tile) -> Array:
        tile_places = places[tile.outer]
        out = np.zeros((*tile_places.shape[:-1], length), np.float32)

        def fill(block: tuple[slice, ...]) -> None:
            some = tile_places[block].reshape(-1, tile_places.shape[-1])
            out[block] = sinc.traces(read, old.present, some, length).reshape(out[block].shape)

        side = round(BLOCK_TRACES ** (1 / len(shape))) if len(shape) == len(sides) else 10
        each(fill, list(product(*(runs(n, side) for n in tile_places.shape[:-1]))))
        return out

    tiles = surveys.tiles(Demand(shape, 32 * length, most_traces=2**22 / length))
    return Tiled(tiles, work, reads_images=False)


def covered_share(monitor_xy: Array, base_xy: Array) -> float:
    """Return the share of the base's located traces that lie within the monitor."""
    located = base_xy[np.isfinite(base_xy).all(-1)]
    return float(np.isfinite(_places(Footprint("the monitor", monitor_xy), located)[:, 0]).mean())


def _places(old: Footprint, xy: Array) -> Array:
    """Return the fractional indices of points in a survey, and NaN beyond half a bin from it."""
    located = np.isfinite(xy).all(1)
    places = np.full((len(xy), old.present.ndim), np.nan)
    if old.is_line:
        places[located] = old.places_along(xy[located])[:, None]
    else:
        places[located] = (xy[located] - old.axes[2]) @ np.linalg.inv(old.axes[:2])
    places = np.where(np.abs(places - np.rint(places)) < ON_BIN, np.rint(places), places)
    outside = (places < -0.5) | (places > np.array(old.present.shape) - 0.5) | np.isnan(places)
    return np.where(outside.any(1, keepdims=True), np.nan, places)


@dataclass(frozen=True)
class Sinc:
    """`bins` has the sides of the bins in which the sinc is taken, as rows of old indices."""

    bins: Array

    @staticmethod
    def between(places: Array) -> "Sinc":
        """Choose the sinc from the places of the new traces, which are in old indices."""
        count = places.shape[-1]
        sides = []
        for axis in range(places.ndim - 1):
            steps = np.diff(places, axis=axis).reshape(-1, count)
            steps = steps[np.isfinite(steps).all(1)]
            if steps.size:
                sides.append(np.median(steps, axis=0))
        new = np.reshape(sides, (-1, count))
        if len(new) != count or abs(np.linalg.det(new)) < 1e-6:
            return Sinc(np.eye(count))
        # How far the band of the new bins reaches along each old axis, in its Nyquist wavenumber.
        extent = np.abs(np.linalg.inv(new)).sum(1)
        is_coarser = extent < 1 - ON_BIN
        return Sinc(new if is_coarser.all() else np.diag(np.where(is_coarser, 1 / extent, 1)))

    @property
    def reach(self) -> Array:
        """The reach of the sinc along each axis, in old traces."""
        return np.asarray(REACH * np.abs(self.bins).sum(0))

    def traces(
        self, read: Callable[[Array], Array], present: Array, places: Array, length: int
    ) -> Array:
        """Interpolate new traces at `places`, from those of the old ones that are `present`."""
        out = np.zeros((len(places), length), np.float32)
        wanted = np.flatnonzero(np.isfinite(places[:, 0]))
        if not wanted.size:
            return out
        places, last = places[wanted], np.array(present.shape) - 1
        low = np.maximum(np.ceil(places.min(0) - self.reach), 0).astype(int)
        high = np.minimum(places.max(0) + self.reach, last).astype(int)
        box = low + np.argwhere(present[*map(slice, low, high + 1)])
        if not box.size:
            return out
        numbers = np.ravel_multi_index(box.T, present.shape)
        old = read(numbers)
        alive = old.any(axis=1)
        nearest = np.ravel_multi_index(np.rint(places).clip(0, last).astype(int).T, present.shape)
        covered = np.isin(nearest, numbers[alive])
        inverse = np.linalg.inv(self.bins)
        offsets = (box[alive] @ inverse).T[:, None] - (places[covered] @ inverse).T[..., None]
        out[wanted[covered]] = floats(_weights(offsets)) @ old[alive]
        return out


def _weights(offsets: Array) -> Array:
    """Return the weight of each old trace in each new one, from offsets as (axis, new, old).

    Where traces are missing, as at an edge, the nearest ones make up for them, so that a level and
    a gradient are still passed exactly.
    """
    entries = np.minimum(np.rint(TABLE_STEPS * np.abs(offsets)), SINC_TABLE.size - 1)
    weights = SINC_TABLE[entries.astype(np.intp)].prod(0)
    weights /= np.maximum(weights.sum(1, keepdims=True), 0.1)
    terms = np.concatenate([np.ones_like(offsets[:1]), offsets]).swapaxes(0, 1)
    near = terms * np.exp(-np.sum(offsets**2, 0))[:, None]
    lacking = np.eye(terms.shape[1])[:, :1] - terms @ weights[..., None]
    normal = near @ terms.swapaxes(1, 2) + 1e-3 * np.diag(np.arange(terms.shape[1]) > 0)
    return weights + np.sum(near * np.linalg.solve(normal, lacking), 1)
