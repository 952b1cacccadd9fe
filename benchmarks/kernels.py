"""Each kernel's share of the memory bandwidth, on arrays far larger than the caches."""

import numpy as np
from timing import fastest

from seisalign.kernels.arrays import floats
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.products import cell_moments
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.shaping import solve_shaping
from seisalign.kernels.sinc import warp
from seisalign.kernels.spline import spline_coefficients
from seisalign.kernels.triangle import triangle

SHAPE = 200, 200, 500


def report() -> None:
    rng = np.random.default_rng(0)
    x, y, out = (rng.random(SHAPE, np.float32) for _ in range(3))
    shift, weight = np.full(SHAPE, 0.3, np.float32), floats(1e3 * (x > 0.999))
    taps = Banded.correlation(np.hanning(33), SHAPE[-1])
    copy = fastest(lambda: spread(lambda i, j: np.copyto(out[i:j], x[i:j]), len(x), x.size))
    bandwidth = 2 * x.nbytes / copy
    # The arrays that each must read or write at the least.
    kernels = {
        "triangle, along time": (2, lambda: triangle(x, (1, 1, 15), 2, out)),
        "triangle, across traces": (2, lambda: triangle(x, (1, 4, 1), 2, out)),
        "Gaussian, three axes": (2, lambda: gaussian(x, (12, 12, 12))),
        "filter of 33 taps": (2, lambda: taps.along(-1, x, out)),
        "sums over cells": (2, lambda: cell_moments(x, y, (4, 4, 4), [[0]])),
        "spline coefficients": (2, lambda: spline_coefficients(x, 3)),
        "sinc, along time": (3, lambda: warp(x, [shift])),
        "sinc, three axes": (5, lambda: warp(x, [shift] * 3)),
        "shaping solver, 10 steps": (
            110,
            lambda: solve_shaping(weight, (weight * y)[None], (4, 4, 15), 10),
        ),
    }
    print(f"\nMemory bandwidth, as a threaded copy: {bandwidth / 1e9:.1f} GB/s\n")
    print("| kernel | ns a sample | share of the bandwidth |\n|---|---|---|")
    for name, (arrays, work) in kernels.items():
        seconds = fastest(work, 3)
        share = arrays * x.nbytes / seconds / bandwidth
        print(f"| {name} | {seconds / x.size * 1e9:.2f} | {share:.0%} |")
