"""PP and PS images of the same rocks, which share their interfaces but not their coefficients."""

from dataclasses import dataclass

import numpy as np

from seisalign.dsp.phase import rotate_phase
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.rocks import Rocks, mapped


@dataclass(frozen=True)
class Converted:
    """`time` is the PS time of each PP sample, in samples, and `vpvs` its interval ratio."""

    pp: Array
    ps: Array
    time: Array
    vpvs: Array
    average: Array


def converted(
    traces: int | tuple[int, ...] = 200,
    samples: int = 340,
    *,
    shallow: float = 3.2,
    periods: tuple[float, float] = (9.0, 17.0),
    noise: float = 0.3,
    phase: float = 60.0,
    seed: int = 1,
) -> Converted:
    """Vp/Vs falls from `shallow` toward 1.8 with depth, and is lower in a sand under the crest."""
    rocks = Rocks.of(traces, samples, seed)
    depth = np.linspace(0, 1, rocks.velocity.shape[-1])
    trend = 1.8 + (shallow - 1.8) * np.exp(-depth / (0.3 + 0.05 * rocks.r))
    lithology = np.exp(0.03 * rocks.rng.laplace(size=depth.size))
    shear = (
        rocks.velocity / trend * lithology * (1 + 0.15 * rocks.beds(0.5, 120) * rocks.within(0.5))
    )
    both = 2 / (1 / rocks.velocity + 1 / shear)
    time = mapped(np.arange(samples), rocks.times(rocks.velocity), rocks.times(both))
    pp = rocks.image(rocks.velocity, rocks.velocity * rocks.density, samples, periods[0])
    ps = rocks.image(both, shear * rocks.density, int(time.max()) + 1, periods[1])
    vpvs = 2 * np.gradient(time, axis=-1) - 1
    average = np.where(time > 0, 2 * time / np.maximum(np.arange(samples), 1) - 1, vpvs)
    images = rocks.noisy(pp, noise), rocks.noisy(rotate_phase(ps, phase), noise)
    return Converted(*images, floats(time), floats(vpvs), floats(average))
