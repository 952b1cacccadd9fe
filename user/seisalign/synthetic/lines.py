"""Lines through one earth, each with its own error in time, amplitude and phase."""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.strata import Strata

PERIOD = 36.0  # ms
BIN = 25.0  # m


def distorted_line(
    xy: Array, times: Array, error: tuple[float, float, float], seed: int = 0
) -> Array:
    """Traces at `xy`, in metres, and `times`, in ms, delayed, scaled and rotated by `error`."""
    shift, scale, phase = error
    earth = Strata(PERIOD, dip=0.25, fold=20, texture=0.2, seed=seed, phase=np.radians(phase))
    return floats(scale * earth.image([xy[:, 1:] / BIN, xy[:, :1] / BIN, times - shift]))


def random_errors(
    count: int, rng: np.random.Generator, shift: float = 30, scale: float = 3, phase: float = 180
) -> Array:
    """Errors of up to a `shift` in ms, a `scale` and a `phase` in degrees, as (line, 3).

    The first line is true.
    """
    largest = np.array([shift, np.log(scale), phase])
    errors = rng.uniform(-np.abs(largest), np.abs(largest), (count, 3))
    errors[0] = 0
    errors[:, 1] = np.exp(errors[:, 1])
    return errors


def lattice_ties(side: int, scatter: float, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Lines on a square lattice, tied to their neighbours with phase errors of `scatter` degrees.

    Returns the two lines of each tie, its phase, and the true correction of each line.
    """
    index = np.arange(side * side).reshape(side, side)
    pairs = [(index[:, :-1], index[:, 1:]), (index[:-1], index[1:])]
    ends = np.concatenate([np.reshape(pair, (2, -1)) for pair in pairs], axis=1)
    corrections = rng.uniform(-180, 180, index.size) * (index.ravel() > 0)
    ties = corrections[ends[0]] - corrections[ends[1]] + rng.normal(0, scatter, ends.shape[1])
    return ends, (ties + 180) % 360 - 180, corrections
