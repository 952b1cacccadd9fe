"""The S/N of the change of velocity over drawn earths, whose surveys are full waveforms."""

import importlib.util
from dataclasses import replace
from itertools import product

import numpy as np
from draws import over, table, usual
from scipy import ndimage

import seisalign
from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic import rocks
from seisalign.synthetic.strata import ricker

SEEDS, TRACES, SAMPLES = range(1000, 1060), 100, 300
DAMPINGS, SMOOTHINGS = (1e-4, 1e-2, 1.0), (0.05, 1.0)
FADING = 0.01  # for each sample: a complex frequency keeps late multiples from wrapping round


def waveforms(earth: rocks.Rocks, ratio: Array | float, wavelet: Array) -> Array:
    """With all transmission losses and internal multiples, by Kennett's recursion."""
    size, velocity = 2 * SAMPLES, earth.velocity * ratio
    impedance = velocity * earth.density * ratio**0.25
    reflections, times = np.tanh(np.diff(np.log(impedance)) / 2), 2 * earth.thickness / velocity
    omega, response = 2 * np.pi * np.fft.rfftfreq(size) - 1j * FADING, 0
    for bed in reversed(range(reflections.shape[-1])):
        r, time = reflections[:, bed, None], times[:, bed, None] / rocks.DT
        response = (r + response) / (1 + r * response) * np.exp(-1j * omega * time)
    lags = np.arange(wavelet.size) - wavelet.size // 2
    source = np.exp(-1j * np.outer(omega, lags)) @ wavelet
    return np.fft.irfft(response * source)[:, :SAMPLES] * np.exp(FADING * np.arange(SAMPLES))


def drawn(seed: int) -> rocks.Changed:
    rng = np.random.default_rng([seed, 33])
    period, phase = rng.uniform([7, -1], [12, 1])
    contrast, noise, size = np.exp(rng.uniform(np.log([0.02, 0.05, 0.4]), np.log([0.07, 0.3, 1.3])))
    earth, reservoir = (
        rocks.Rocks.of(TRACES, SAMPLES, seed, contrast),
        (rocks.flood, rocks.gas_layers)[seed % 2],
    )
    truth = rocks.changed(
        lambda x: size * reservoir(x), TRACES, SAMPLES, contrast=contrast, seed=seed
    )
    lags = np.arange(-4 * round(period), 4 * round(period) + 1)
    turn = rng.choice([-1, 1]) * np.exp(1j * phase)
    wavelet = np.fft.irfft(np.fft.rfft(ricker(lags, 1 / period)) * turn, lags.size)
    ratios = 1.0, 1 + size * reservoir(earth)
    base, monitor = (earth.noisy(waveforms(earth, x, wavelet), noise) for x in ratios)
    return replace(truth, base=base, monitor=monitor, wavelet=floats(wavelet))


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
    pair, figures = drawn(seed), []
    for wavelet in pair.wavelet, None:
        found = seisalign.velocity_change(pair.monitor, pair.base, wavelet=wavelet)
        figures += judged(found, pair.change)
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
    table("S/N in dB, as median (bad tenth)", ["method", "S/N", "warned", "silently wrong"], rows)
