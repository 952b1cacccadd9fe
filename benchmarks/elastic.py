"""The S/N of `sfavochange` over drawn fields, and its time beside that of `sfvelchange`."""

import time

import numpy as np
from draws import over, table, usual

import seisalign
from seisalign.synthetic.injection import Injection, injection
from seisalign.synthetic.rocks import change_snr

SEEDS = range(2000, 2012)
TIMED_TRACES, TIMED_SAMPLES = (64, 64), 400


def drawn(seed: int) -> Injection:
    period, noise = np.random.default_rng([seed, 33]).uniform([7, 0.05], [11, 0.25])
    return injection((32, 40), 150, period=period, noise=noise, seed=seed)


def inverted(field: Injection, with_wavelets: bool = True) -> seisalign.ElasticChange:
    wavelets = field.wavelets if with_wavelets else None
    return seisalign.elastic_change(
        field.monitors, field.bases, angles=field.angles, wavelets=wavelets
    )


def measured(seed: int) -> list[float]:
    field, figures = drawn(seed), []
    for with_wavelets in True, False:
        found = inverted(field, with_wavelets)
        figures.append(change_snr(found.p_impedance, field.p_impedance))
        figures.append(change_snr(found.s_impedance, field.s_impedance))
    return figures


def time_ratio() -> float:
    """Return the time of one inversion of all the stacks, over that of each of them in turn."""
    field = injection(TIMED_TRACES, TIMED_SAMPLES)
    inverted(drawn(0))  # loads the kernels
    start = time.perf_counter()
    inverted(field)
    together = time.perf_counter() - start
    stacks = zip(field.monitors, field.bases, field.wavelets, field.angles, strict=True)
    for monitor, base, wavelet, angle in stacks:
        seisalign.velocity_change(monitor, base, wavelet=wavelet, angle=angle)
    return together / (time.perf_counter() - start - together)


if __name__ == "__main__":
    cases = zip(["wavelets given", "stacks alone"], np.split(over(measured, SEEDS), 2), strict=True)
    rows = [[name, *(usual(snr, ".1f", True) for snr in both)] for name, both in cases]
    table("S/N in dB, as median (worst tenth)", ["", "P impedance", "S impedance"], rows)
    print(f"\nAll the stacks together take {time_ratio():.2f} times as long as each in turn.")
