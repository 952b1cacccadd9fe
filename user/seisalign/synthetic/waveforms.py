"""Images with all their transmission losses and internal multiples."""

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.synthetic.rocks import DT, Rocks

DAMPING = 0.01  # for each sample: a complex frequency keeps late multiples from wrapping round


def full_waveforms(earth: Rocks, ratio: Array | float, wavelet: Array, samples: int) -> Array:
    """Image a line of rocks whose velocity is multiplied by a `ratio`, by Kennett's recursion."""
    velocity = earth.velocity * ratio
    impedance = velocity * earth.density * ratio**0.25
    reflections = np.tanh(np.diff(np.log(impedance)) / 2)
    times = 2 * earth.thickness / velocity / DT
    omega = 2 * np.pi * np.fft.rfftfreq(2 * samples) - 1j * DAMPING
    response = np.zeros(omega.size, complex)
    for bed in reversed(range(reflections.shape[-1])):
        r = reflections[:, bed, None]
        response = (r + response) / (1 + r * response) * np.exp(-1j * omega * times[:, bed, None])
    lags = np.arange(wavelet.size) - wavelet.size // 2
    source = np.exp(-1j * np.outer(omega, lags)) @ wavelet
    return floats(
        np.fft.irfft(response * source)[:, :samples] * np.exp(DAMPING * np.arange(samples))
    )
