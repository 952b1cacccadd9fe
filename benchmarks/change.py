"""The S/N of the change of velocity over drawn earths, whose surveys are full waveforms."""

import importlib.util
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from draws import over, table, usual
from scipy import ndimage

import seisalign
from seisalign.dsp.wavelets import minimum_phase
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic import depth, rocks
from seisalign.synthetic.strata import ricker
from seisalign.synthetic.waveforms import full_waveforms

SEEDS, TRACES, SAMPLES = range(2000, 2080), 100, 300
DAMPINGS, SMOOTHINGS = (1e-4, 1e-2, 1.0), (0.05, 1.0)
FAINTEST_END = 0.25  # of the first amplitude, which is a fall of 12 dB


def compacting(earth: rocks.Rocks) -> Array:
    """A thick reservoir that is a little faster, under a bowl as wide as the line."""
    return 0.03 * earth.beds(0.55, 110) * np.exp(-((earth.r / 0.6) ** 2))


def plume(earth: rocks.Rocks) -> Array:
    """Five layers of gas, which are strong enough to make multiples."""
    layers = sum(earth.beds(0.3 + 0.03 * k, 6) * earth.within(0.4 + 0.06 * k) for k in range(5))
    return -0.25 * np.clip(layers, 0, 1)


RESERVOIRS = rocks.flood, rocks.gas_layers, compacting, plume


class Draw(NamedTuple):
    """A `pair` in time, and a migration `velocity` if it is to be delivered in depth."""

    pair: rocks.Changed
    velocity: Array | None


def drawn_wavelet(rng: np.random.Generator) -> Array:
    """Return one of any period and polarity. One in five is causal, and the rest are rotated."""
    period, phase = rng.uniform([7, -1], [12, 1])
    reach = 4 * round(period)
    lags = np.arange(-reach, reach + 1)
    amplitude = np.abs(np.fft.rfft(ricker(lags, 1 / period), 8 * reach))
    phases = minimum_phase(amplitude) if rng.random() < 0.2 else phase
    return floats(rng.choice([-1, 1]) * np.fft.irfft(amplitude * np.exp(1j * phases))[lags])


def drawn(seed: int) -> Draw:
    rng = np.random.default_rng([seed, 33])
    contrast, noise, size = np.exp(rng.uniform(np.log([0.02, 0.05, 0.4]), np.log([0.07, 0.3, 1.3])))
    earth, reservoir = rocks.Rocks.of(TRACES, SAMPLES, seed, contrast), RESERVOIRS[seed % 4]
    truth = rocks.changed(
        lambda x: size * reservoir(x), TRACES, SAMPLES, contrast=contrast, seed=seed
    )
    wavelet, ratios = drawn_wavelet(rng), (1.0, 1 + size * reservoir(earth))
    base, monitor = (earth.noisy(full_waveforms(earth, x, wavelet, SAMPLES), noise) for x in ratios)

    # Half of the surveys fade. The wavelet is that of a tie at the reservoir.
    end = FAINTEST_END ** rng.uniform(0.5, 1) if rng.random() < 0.5 else 1.0
    gain = floats(end ** np.linspace(0, 1, SAMPLES))
    at_reservoir = np.average(gain, weights=np.sum(truth.change**2, 0))
    pair = replace(truth, base=gain * base, monitor=gain * monitor, wavelet=at_reservoir * wavelet)
    is_in_depth = rng.random() < 0.25
    return Draw(pair, depth.velocity_with_fast_layer(base.shape) if is_in_depth else None)


def inverted(draw: Draw, with_wavelet: bool) -> tuple[seisalign.VelocityChange, Array]:
    """Return the result and the true change, both in the domain of the delivery."""
    pair = draw.pair
    wavelet = seisalign.Wavelet(pair.wavelet, rocks.DT) if with_wavelet else None
    if draw.velocity is None:
        found = seisalign.velocity_change(pair.monitor, pair.base, dt=rocks.DT, wavelet=wavelet)
        return found, pair.change
    migration = depth.migration(draw.velocity, rocks.DT)
    images = map(migration.image_in_depth, (pair.monitor, pair.base))
    found = seisalign.velocity_change(*images, dt=depth.DZ, wavelet=wavelet, velocity=draw.velocity)
    return found, migration.field_in_depth(pair.change)


def slope(pair: rocks.Changed) -> list[Array]:
    return [1 / seisalign.velocity_ratio(seisalign.register(pair.monitor, pair.base).shift, 1) - 1]


def impedance(pair: rocks.Changed) -> list[Array]:
    """For each setting, on our registered monitor, and at the scale that suits the truth best."""
    import si4ti
    import xtgeo

    cubes = []
    for line in pair.base, seisalign.register(pair.monitor, pair.base).registered:
        values, steps = np.repeat(line[None], 3, 0), {"xinc": 25, "yinc": 25, "zinc": 4}
        sizes = dict(zip(("ncol", "nrow", "nlay"), values.shape, strict=True))
        cubes.append(xtgeo.Cube(**sizes, **steps, values=values))
    found = []
    for damping, smoothing in product(DAMPINGS, SMOOTHINGS):
        before, after = si4ti.compute_impedance(cubes, damping_4D=damping, latsmooth_4D=smoothing)[
            0
        ]
        change = (after.values - before.values)[1]
        found.append(change * np.vdot(change, pair.change) / np.vdot(change, change))
    return found


def judged(found: seisalign.VelocityChange, truth: Array) -> list[float]:
    """The S/N, whether it warned, and whether it is far off where its stated error denies that."""
    true, error = (np.abs(ndimage.gaussian_filter(x, 1)) for x in (truth, found.change - truth))
    far = (error > 0.3 * true.max()) & (error > 3 * found.uncertainty)
    wrong = far.sum() > 0.1 * np.sum(true > 0.3 * true.max())
    return [
        rocks.change_snr(found.change, truth),
        bool(found.warnings),
        wrong and not found.warnings,
    ]


def measured(seed: int) -> list[float]:
    draw, figures = drawn(seed), []
    for with_wavelet in True, False:
        figures += judged(*inverted(draw, with_wavelet))
    pair = draw.pair
    peers = [slope, impedance][: 1 + all(map(importlib.util.find_spec, ["si4ti", "xtgeo"]))]
    return figures + [max(rocks.change_snr(x, pair.change) for x in peer(pair)) for peer in peers]


if __name__ == "__main__":
    figures = over(measured, SEEDS)
    ours = zip(["wavelet given", "surveys alone"], np.split(figures[:6], 2), strict=True)
    rows = [
        [f"`sfvelchange`, {name}", usual(snr, ".1f", True), *(f"{x.mean():.0%}" for x in shares)]
        for name, (snr, *shares) in ours
    ]
    others = zip(["the slope of our shifts", "si4ti's impedance, tuned"], figures[6:], strict=False)
    rows += [[name, usual(snr, ".1f", True), "", ""] for name, snr in others]
    table("S/N in dB, as median (worst tenth)", ["method", "S/N", "warned", "silently wrong"], rows)
