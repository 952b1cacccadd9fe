"""From scattered picks to a value at every trace. Nothing is extrapolated."""

import numpy as np

from seisalign.kernels.arrays import Array

FARTHEST = 1e12  # a coordinate beyond this is no place
PLANE_PICKS = 8  # the nearest ones, through which a plane is fitted


def by_coordinates(picks: Array, values: Array, xy: Array, cell: float = 0.0) -> Array:
    """At the traces that have a pick close by, from a plane through the nearest ones.

    In a grid whose cells have the diagonal `cell`, those must reach the next row of nodes.
    """
    from scipy.spatial import KDTree

    found, present = np.full(len(xy), np.nan), np.flatnonzero(np.isfinite(xy).all(1))
    usable = (np.abs(picks) < FARTHEST).all(1)
    picks, values = picks[usable], values[usable]
    if len(picks) < 2:
        return found
    tree, count = KDTree(picks), min(PLANE_PICKS, len(picks))
    spacing = float(np.median(tree.query(picks[:: len(picks) // 1000 + 1], 2)[0][:, 1]))
    if cell > 2 * spacing:
        count = min(len(picks), 8 * PLANE_PICKS, round(4 * cell / (spacing or cell)))
    for some in np.array_split(present, present.size * count // 800_000 + 1):
        distances, nearest = tree.query(xy[some], count)
        offsets = (picks[nearest] - xy[some, None]) / (spacing or 1)
        design = np.concatenate([np.ones((*nearest.shape, 1)), offsets], -1)
        weighted = design.swapaxes(1, 2) / (1e-4 + np.sum(offsets**2, -1))[:, None]
        normal = weighted @ design + np.diag([0, 1e-6, 1e-6])
        plane = np.linalg.solve(normal, weighted @ values[nearest, None])[:, 0, 0]
        found[some] = np.where(distances[:, 0] <= max(0.75 * spacing, 0.51 * cell), plane, np.nan)
    return found


def bridged(times: Array) -> Array:
    """With the gaps, which are NaN, crossed by straight lines or planes."""
    gaps, times = np.isnan(times), times.copy()
    if not gaps.any() or gaps.all():
        return times
    known = np.argwhere(~gaps)
    if np.linalg.matrix_rank(known - known[0]) > 1:
        from scipy import interpolate, ndimage

        rim = ndimage.binary_dilation(gaps, np.ones((3, 3)), 2) & ~gaps
        times[gaps] = interpolate.griddata(np.argwhere(rim), times[rim], np.argwhere(gaps))
    elif times.size == max(times.shape):
        flat, order = times.reshape(-1), np.flatnonzero(~gaps)
        flat[:] = np.interp(np.arange(flat.size), order, flat[order], np.nan, np.nan)
    return times
