"""Where traces stand on the map, whatever format said so."""

from dataclasses import dataclass

import numpy as np

from seisalign.kernels.arrays import Array

GEOGRAPHIC = "degrees"


@dataclass(frozen=True)
class Places:
    """(trace, 2), with NaN for missing traces. The `unit` is empty if the file states none."""

    xy: Array
    unit: str = ""


@dataclass(frozen=True)
class MappedWell:
    """A well to draw on a map. Its `path` is (point, 2) in the map's unit, from the wellhead."""

    name: str
    path: Array


def with_fixes(xy: Array) -> Array:
    """NaN for a trace at the very origin, far from all others, which is one whose fix was lost."""
    fixed = xy[xy.any(axis=1) & np.isfinite(xy).all(axis=1)]
    if not fixed.size:
        return np.full(xy.shape, np.nan)
    spread = np.ptp(np.quantile(fixed, [0.25, 0.75], axis=0), axis=0).max()
    lost = ~xy.any(axis=1) & (np.abs(np.median(fixed, axis=0)).max() > 10 * spread)
    return np.where(lost[:, None], np.nan, xy)


def plane_through(xy: Array, indices: Array | None = None) -> Array | None:
    """The coordinates at index zero, and their step along each axis, by least squares.

    `xy` has the shape of the grid, unless the `indices` of each are given.
    """
    known = np.isfinite(xy).all(-1)
    if not known.any():
        return None
    terms = np.column_stack(
        [np.ones(known.sum()), np.argwhere(known) if indices is None else indices[known]]
    )
    return np.asarray(np.linalg.lstsq(terms, xy[known])[0])


def grid_keys(plane: Array | None, unit: str) -> dict[str, str]:
    """As an RSF header states a grid."""
    if plane is None or not plane[1:].any():
        return {}
    names = ["0", *(f"d{k}" for k in range(len(plane), 1, -1))]
    keys = {
        (c + name if name == "0" else f"d{c}{name[1]}"): f"{value:.12g}"
        for name, row in zip(names, plane.round(6) + 0.0, strict=True)
        for c, value in zip("xy", row, strict=True)
    }
    return keys | ({"xyunit": unit} if unit else {})
