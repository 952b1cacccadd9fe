"""The Gaussian windows in which local statistics are taken, by their radii in physical terms."""

from typing import NamedTuple


class Radius(NamedTuple):
    """The radius of a window across traces, and in dominant periods along time.

    Neither depends on the sample interval. `CoarseGrid.radii` turns them into cells.
    """

    traces: float
    periods: float


# A shorter window follows more, and is itself noisier.
GAIN_WINDOW = Radius(3.5, 0.75)  # about the least that holds a wavelet
NOISE_WINDOW = Radius(8.0, 1.0)
WIDE_WINDOW = Radius(14.0, 2.0)  # wider than a misaligned patch

VOLUME_POWER = 0.55  # a volume has more traces within a radius, and so takes this power of it
SILENCE = 1e-6  # of the mean energy of a survey; below it there is nothing to match
